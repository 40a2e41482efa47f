// Text from the index or the user is only ever set as text, never as HTML.
import { Clips } from "./clips.js";

const PAGE_HITS = 30;
const byId = (id) => document.getElementById(id);
const clips = new Clips(byId("player"), showError);
// What was asked, the rows now shown, and the one that the keys act on.
const view = { word: "", sounds: "", examples: [], shown: "", count: PAGE_HITS, rows: [], at: -1 };
let lastRequest = 0;
let marking = Promise.resolve();

function showError(error) {
  const isLost = error instanceof TypeError;
  byId("error").textContent = isLost ? "postkws serve has stopped; start it again." : error?.message ?? "";
}

async function ask(url, options) {
  const response = await fetch(url, options);
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const trackOf = (hit, mark) => hit.recording + (hit.mixed_channels.length ? mark + hit.channel : "");
const placeOf = (hit) => `${trackOf(hit, "#")}@${hit.start_s}-${hit.end_s}`;

function clock(seconds) {
  const text = new Date(Math.round(seconds * 10) * 100).toISOString().slice(14, 21);
  return seconds < 3600 ? text : `${Math.floor(seconds / 3600)}:${text}`;
}

function showMarks(count) {
  byId("exports").hidden = !count;
  byId("num-marks").textContent = `${counted(count, "mark")}.`;
}

function newRow(hit) {
  const row = { hit, item: byId("hit").content.firstElementChild.cloneNode(true) };
  const part = (name) => row.item.querySelector(`.${name}`);
  const percent = Math.round(100 * hit.probability) || "<1";
  part("probability").textContent = hit.probability === null ? "" : `${percent}%`;
  part("recording").textContent = trackOf(hit, ", channel ");
  part("time").textContent = clock(hit.start_s) + (hit.is_missing ? ", the file has moved" : "")
    + (hit.is_changed ? ", the file has changed" : "");
  part("heard").textContent = hit.heard.join(" ");
  row.item.classList.toggle("unlikely", hit.probability < 0.5);
  part("wave").onclick = () => select(view.rows.indexOf(row));
  part("right").onclick = () => mark(row, hit.is_right === true ? null : true);
  part("wrong").onclick = () => mark(row, hit.is_right === false ? null : false);
  part("like").onclick = () => {
    const right = view.rows.map((one) => one.hit).filter((one) => one.is_right);
    search({ sounds: "", examples: [...new Set([hit, ...right].map(placeOf))].slice(0, 5) });
  };
  showMark(row);
  clips.drawWhenSeen(hit, row.item.querySelector("canvas"));
  return row;
}

function showMark({ hit, item }) {
  item.querySelector(".right").ariaPressed = hit.is_right === true;
  item.querySelector(".wrong").ariaPressed = hit.is_right === false;
}

// The first rows stay as they are, so that nothing moves under the hand that is marking.
async function load(numKept) {
  const query = new URLSearchParams({ word: view.word, sounds: view.sounds, count: view.count });
  for (const example of view.examples) query.append("example", example);
  const request = ++lastRequest;
  const found = await ask(`api/search?${query}`);
  if (request !== lastRequest) return null;
  const kept = view.rows.slice(0, numKept());
  const old = new Map(view.rows.slice(kept.length).map((row) => [placeOf(row.hit), row]));
  const places = new Set(kept.map((row) => placeOf(row.hit)));
  const rest = [...found.marked, ...found.hits].filter((hit) => !places.has(placeOf(hit)));
  for (const row of old.values()) row.item.remove();
  view.rows = [...kept, ...rest.map((hit) => old.get(placeOf(hit)) ?? newRow(hit))];
  byId("hits").append(...view.rows.slice(kept.length).map((row) => row.item));
  byId("more").hidden = found.num_open <= view.count;
  byId("status").textContent = found.num_hits
    ? `${counted(found.num_yes, "likely hit")}, and ${found.num_hits - found.num_yes} less likely.`
    : "No hit. Try other sounds, or a stem with * after it.";
  return found;
}

async function search(asked) {
  Object.assign(view, asked, { count: PAGE_HITS, rows: [], at: -1 });
  showError();
  byId("hits").replaceChildren();
  byId("bar").hidden = false;
  byId("status").textContent = "Searching…";
  byId("readings").textContent = "";
  try {
    const found = await load(() => 0);
    if (!found) return;
    byId("sounds").value = view.shown = found.readings[0][0];
    const others = found.readings.slice(1).map(([units]) => `/${units}/`).join(", ");
    byId("readings").textContent = (view.examples.length ? `From ${counted(view.examples.length, "spoken example")}. ` : "")
      + (others ? `Also searched: ${others}` : "");
    byId("hits").focus({ preventScroll: true });
  } catch (error) {
    byId("bar").hidden = byId("more").hidden = true;
    showError(error);
  }
}

function select(at) {
  const row = view.rows[at];
  if (!row) return;
  view.at = at;
  for (const one of view.rows) one.item.ariaCurrent = one === row;
  row.item.scrollIntoView({ block: "nearest" });
  byId("hits").focus({ preventScroll: true });
  clips.play(row.hit, row.item.querySelector("canvas"));
  if (at === view.rows.length - 1 && !byId("more").hidden) byId("more").click();
}

// Marks are saved one after another, and each is shown only once it has been.
function mark(row, isRight) {
  const { recording, channel, start_s, end_s } = row.hit;
  const body = JSON.stringify({ word: view.word, sounds: view.sounds, recording, channel, start_s, end_s, is_right: isRight });
  marking = marking.then(async () => {
    const saved = await ask("api/mark", { method: "POST", headers: { "Content-Type": "application/json" }, body });
    row.hit.is_right = isRight;
    showMark(row);
    showMarks(saved.marks);
    // The next mark must not wait for the new order.
    if (view.rows.includes(row)) load(() => 1 + Math.max(view.at, view.rows.indexOf(row))).catch(showError);
  }).catch(showError);
}

function markAndGoOn(isRight) {
  if (view.at < 0) return;
  mark(view.rows[view.at], isRight);
  if (isRight !== null) select(view.at + 1);
}

const KEYS = {
  ArrowDown: () => select(view.at < 0 ? Math.max(0, view.rows.findIndex((row) => row.hit.is_right === null)) : view.at + 1),
  ArrowUp: () => select(view.at - 1),
  " ": () => select(Math.max(0, view.at)),
  y: () => markAndGoOn(true),
  n: () => markAndGoOn(false),
  u: () => markAndGoOn(null),
  "/": () => byId("word").select(),
};

document.onkeydown = (event) => {
  // With a keyboard of another script, the letters are taken by their place.
  const action = KEYS[event.key] ?? (event.key > "\x7f" ? KEYS[event.code.replace("Key", "").toLowerCase()] : null);
  const isOwn = event.target.matches("#ask *") || (event.key === " " && event.target.matches("button, summary"));
  if (!action || isOwn || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  action();
};

byId("word").oninput = () => { byId("sounds").value = view.shown = view.sounds = ""; };
byId("ask").onsubmit = (event) => {
  event.preventDefault();
  const typed = byId("sounds").value.trim();
  search({ word: byId("word").value.trim(), sounds: typed === view.shown ? view.sounds : typed, examples: [] });
};
byId("more").onclick = () => {
  view.count += PAGE_HITS;
  load(() => view.rows.length).catch(showError);
};
byId("context").oninput = () => { byId("context-s").value = `${byId("context").value} s`; };
byId("context").onchange = () => {
  clips.setContext(Number(byId("context").value));
  for (const { hit, item } of view.rows) clips.drawWhenSeen(hit, item.querySelector("canvas"));
  select(view.at);
};

ask("api/index").then((index) => {
  document.title = `${index.name}: postkws`;
  byId("title").textContent = index.name;
  const length = index.hours < 1 ? `${Math.ceil(60 * index.hours)} min` : `${index.hours.toFixed(1)} h`;
  byId("summary").textContent = `${counted(index.files, "recording")}, ${length}`;
  byId("units").textContent = `Put spaces between the sounds: ${index.units.join(" ")}`;
  byId("notices").append(...index.notices.map((textContent) => Object.assign(document.createElement("li"), { textContent })));
  showMarks(index.marks);
}).catch(showError);
