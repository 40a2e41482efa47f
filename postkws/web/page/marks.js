// All checked words and their marks, a page at a time.
import { button, clock, errorLine, h, own, quiet } from "./dom.js";
import { exportMenu } from "./exports.js";
import { send } from "./outbox.js";
import { go, linkTo } from "./places.js";
import { openRecording } from "./recording.js";
import { get } from "./server.js";
import { T } from "./texts.js";

export async function marksView({ key, query }) {
  const [word, first] = [query.get("word") ?? "", Number(query.get("first") ?? 0)];
  const found = await get("marks", { c: key, word, first });
  if (!found.words.length) return h("p", { className: "empty" }, T.noMarks);
  const options = found.words.map(([text, counts]) => h("option", { value: text }, T.wordCounts(text, ...counts)));
  const words = h("select", { ariaLabel: T.word, onchange: () => go(key, "marks", { word: words.value }) }, h("option", { value: "" }, T.allWords), options);
  words.value = word;
  const line = errorLine();
  const pageAt = (text, other) => other >= 0 && other < found.count && button(text, () => go(key, "marks", { word, first: other }));
  return h(
    "div", {},
    h("div", { className: "row" }, words, quiet(T.numMarks(found.count)), exportMenu(key, "marks", {}, line)),
    line,
    h("div", { className: "wide" }, h("table", {}, h("thead", {}, h("tr", {}, T.columns.map((name) => h("th", { scope: "col" }, name)))), h("tbody", {}, found.marks.map((hit) => markRow(key, hit))))),
    h("p", { className: "row" }, pageAt(T.earlier, first - found.page), pageAt(T.later, first + found.page)),
  );
}

function markRow(key, hit) {
  const { keyword: word, sounds, recording, contents, channel, start_s, end_s, is_right, note } = hit;
  const mark = { word, sounds, recording, contents, channel, origin_s: start_s, start_s, end_s, is_right, note, formers: [] };
  const toggle = button(T.remove, () => {
    const isRemoved = row.classList.toggle("removed");
    toggle.textContent = isRemoved ? T.undo : T.remove;
    send(key, { ...mark, is_right: isRemoved ? null : is_right });
  });
  const state = hit.is_changed ? T.ofEarlierAudio : hit.is_missing ? T.states.moved : "";
  const cells = [
    h("a", { href: linkTo(key, "search", { word, sounds }) }, own(word)),
    [own(recording), state && h("small", {}, ` ${state}`)],
    clock(start_s),
    is_right ? T.right : T.wrong,
    own(note),
    [!state && button(T.open, () => openRecording(key, hit)), " ", toggle],
  ];
  const row = h("tr", {}, cells.map((cell) => h("td", {}, cell)));
  return row;
}
