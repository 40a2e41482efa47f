// The page on which one word is typed or said. The address holds the search.
import { errorLine, field, fill, h, quiet, textBox } from "./dom.js";
import { exampleControls } from "./example.js";
import { HitList } from "./hits.js";
import { go } from "./places.js";
import { T } from "./texts.js";

export function searchView({ key, query }) {
  const question = { word: query.get("word") ?? "", sounds: query.get("sounds") ?? "", example: query.getAll("example") };
  const word = textBox({ id: "word", type: "search", required: true, placeholder: T.wordHint, value: question.word });
  const sounds = textBox({ id: "sounds", dir: "ltr", placeholder: T.soundsHint, value: question.sounds });
  const [line, readings, view] = [errorLine(), h("div", { id: "readings" }), h("div", { className: "drop" })];
  const ask = (asked) => go(key, "search", asked);
  let shown = question.sounds;

  word.oninput = () => { sounds.value = ""; };
  const onsubmit = (event) => {
    event.preventDefault();
    const [text, typed] = [word.value.trim(), sounds.value.trim()];
    ask(text === question.word && typed === shown ? question : { word: text, sounds: typed });
  };
  const saying = exampleControls(view, line, (example, name) => ask({ word: word.value.trim() || name, example }));
  const buttons = h("div", { className: "row" }, h("button", { className: "main" }, T.search), saying);
  view.append(h("form", { id: "ask", onsubmit }, field(T.word, word), field(T.sounds, sounds), buttons), line, readings);
  if (!question.word) {
    view.append(h("p", { className: "empty" }, T.firstSearch));
    setTimeout(() => word.focus());
    return view;
  }
  const list = new HitList(key, question, {
    onFound(found) {
      const [first, ...others] = found.readings.map(([units]) => units);
      sounds.value = shown = first ?? "";
      sounds.title = T.units(found.units.join(" "));
      const kinds = [question.example.length && T.byExamples(question.example.length), question.sounds && T.bySounds, question.word.includes("*") && T.byStem];
      fill(readings, quiet([...kinds, others.length && T.alsoSearched(others.map((units) => `/${units}/`).join(", "))].filter(Boolean).join(" ")));
    },
    // The box must not show another word than the one that is being marked.
    onMarked() { [word.value, sounds.value] = [question.word, shown]; },
    searchLike: (text, example) => ask({ word: text, example }),
    returnTo: (earlier) => go(key, "entry" in earlier ? "list" : "search", earlier),
    focusWord: () => word.select(),
  });
  view.append(list.element);
  return view;
}
