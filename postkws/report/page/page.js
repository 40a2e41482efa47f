"use strict";

const { keywords, tracks } = JSON.parse(document.getElementById("data").textContent);
const PAGE_ROWS = 20;
const PLAY_MARGIN_S = 0.3;
const IS_SCORED = "twv" in keywords[0];
const COLUMNS = {
  text: "Keyword", kwid: "Id", oov: "OOV", units: "Units",
  ...IS_SCORED
    ? { n_targets: "Occurs", n_correct: "Correct", n_false_alarms: "False alarms", n_misses: "Missed", twv: "TWV" }
    : { n_yes: "YES hits" },
};
const HIT_COLUMNS = ["", "Outcome", "Recording", "Time", "Score", IS_SCORED ? "What was said" : "", "What the model heard"];
const GROUPS = {
  all: () => true,
  iv: (keyword) => !keyword.oov,
  oov: (keyword) => keyword.oov,
  errors: (keyword) => keyword.n_false_alarms + keyword.n_misses > 0,
  skipped: (keyword) => keyword.skipped,
};
const view = { column: IS_SCORED ? "n_targets" : "n_yes", direction: -1, limit: PAGE_ROWS };
const player = new Audio();
const byId = (id) => document.getElementById(id);

// Children are appended as nodes or plain text, so no keyword is ever read as HTML.
function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

const cell = (content, className = "") => make("td", { className }, content);
const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

function play(url, startS, endS, button) {
  player.onerror = () => { button.textContent = "audio not found"; };
  player.src = `${url}#t=${Math.max(0, startS - PLAY_MARGIN_S)},${endS + PLAY_MARGIN_S}`;
  player.play().catch(() => {}); // a newer click may cut this one short
}

function picture({ units, pixels }) {
  const bytes = Uint8Array.from(atob(pixels), (character) => character.charCodeAt(0));
  const frames = bytes.length / (units.length + 1);
  const [left, high, wide] = [38, 12, Math.max(1, Math.min(5, Math.floor(420 / frames)))];
  const canvas = make("canvas", { width: left + frames * wide, height: units.length * high });
  const pen = canvas.getContext("2d");
  pen.font = "11px sans-serif";
  units.forEach((unit, row) => {
    pen.fillStyle = "#1d2329";
    pen.fillText(unit, 0, (row + 1) * high - 2);
    for (let frame = 0; frame < frames; frame++) {
      pen.fillStyle = `hsl(210 60% ${100 - 0.3 * bytes[row * frames + frame]}%)`;
      pen.fillRect(left + frame * wide, row * high, wide, high);
    }
  });
  bytes.subarray(units.length * frames).forEach((row, frame) => {
    if (row < units.length) pen.lineTo(left + (frame + 0.5) * wide, (row + 0.5) * high);
  });
  Object.assign(pen, { strokeStyle: "#ff3b30", lineWidth: 2 }).stroke();
  return canvas;
}

function hitRow([kind, track, startS, endS, score, said, image]) {
  const [file, channel, url] = tracks[track];
  const button = make("button", { className: "play" }, "▶ play");
  button.onclick = () => play(url, startS, endS, button);
  return make("tr", {},
    cell(url ? button : ""),
    cell(kind, `text ${kind.replace(" ", "-")}`),
    cell(channel === "1" ? file : `${file} (${channel})`, "text"),
    cell(`${startS.toFixed(2)} to ${endS.toFixed(2)} s`),
    cell(score === null ? "not found" : score.toFixed(3)),
    cell(said ? make("span", { dir: "auto" }, said[0], " ", make("mark", {}, said[1]), " ", said[2]) : "", "text said"),
    cell(image ? picture(image) : ""));
}

function toggle(row, keyword) {
  const wasOpen = row.nextSibling?.className === "details";
  row.querySelector("button").ariaExpanded = !wasOpen;
  if (wasOpen) return row.nextSibling.remove();
  const reason = keyword.skipped ? `Not searched: ${keyword.skipped}.` : "";
  const titles = HIT_COLUMNS.map((title) => make("th", { className: /Time|Score/.test(title) ? "" : "text" }, title));
  const hits = keyword.rows.length ? make("table", {}, make("tr", {}, ...titles), ...keyword.rows.map(hitRow)) : " No hits.";
  const details = make("td", { colSpan: Object.keys(COLUMNS).length }, reason, hits);
  row.after(make("tr", { className: "details" }, details));
}

function keywordRow(keyword) {
  const shown = (name) => (name === "twv" ? keyword.twv?.toFixed(2) ?? "" : keyword[name]);
  const row = make("tr", { className: "keyword", onclick: () => toggle(row, keyword) },
    cell(make("button", { dir: "auto" }, keyword.text), "text"),
    cell(keyword.kwid, "text"),
    cell(keyword.oov ? "yes" : ""),
    ...Object.keys(COLUMNS).slice(3).map((name) => cell(shown(name))));
  return row;
}

function compare(first, second) {
  const [a, b] = [first[view.column], second[view.column]];
  if (a === null || b === null) return (a === null) - (b === null);
  return view.direction * (typeof a === "string" ? a.localeCompare(b) : a - b);
}

function heading([column, title]) {
  const sort = () => {
    view.direction = view.column === column ? -view.direction : 1;
    view.column = column;
    render();
  };
  const className = typeof keywords[0][column] === "string" ? "text" : "";
  const ariaSort = column !== view.column ? "none" : view.direction > 0 ? "ascending" : "descending";
  return make("th", { className, ariaSort }, make("button", { onclick: sort }, title));
}

function render() {
  const wanted = plain(byId("filter").value.trim());
  const matching = keywords.filter(GROUPS[byId("group").value])
    .filter((keyword) => plain(`${keyword.text} ${keyword.kwid}`).includes(wanted))
    .sort(compare);
  byId("columns").replaceChildren(...Object.entries(COLUMNS).map(heading));
  byId("list").replaceChildren(...matching.slice(0, view.limit).map(keywordRow));
  byId("count").textContent = `${matching.length} of ${keywords.length}`;
  byId("more").hidden = matching.length <= view.limit;
}

byId("filter").oninput = byId("group").onchange = () => { view.limit = PAGE_ROWS; render(); };
byId("more").onclick = () => { view.limit *= 3; render(); };
render();
