// The hits of one word, and the keys that go through them. No row moves unless the user asks.
import { stop } from "./clips.js";
import { button, errorLine, field, fill, guarded, h, own, quiet } from "./dom.js";
import { exportMenu } from "./exports.js";
import { changes, send, unsent } from "./outbox.js";
import { Row } from "./row.js";
import { get } from "./server.js";
import { T } from "./texts.js";

const PAGE_HITS = 30;
const ROWS_AHEAD = 10;
const CLIPS_AHEAD = 3;
const NUDGE_S = 0.02;
const MIN_CONTEXT_S = 0.05;
const undoable = [];
let active = null;

const isAt = (hit, mark) => {
  const middleS = (hit.start_s + hit.end_s) / 2;
  return hit.contents === mark.contents && hit.channel === mark.channel && mark.start_s <= middleS && middleS <= mark.end_s;
};

export class HitList {
  rows = []; current = null; word = ""; sounds = "";
  #list = h("ol", { id: "hits", tabIndex: -1, ariaLabel: T.hits });
  #head = h("div", { id: "bar" }, h("p", { role: "status" }, T.searching));
  #line = errorLine();
  #more = button(T.more, guarded(this.#line, () => this.#extend()));
  #count = PAGE_HITS; #isReordered = false; #isExtending = false;
  #watcher = new IntersectionObserver((entries) => {
    for (const { target, isIntersecting } of entries) {
      if (isIntersecting) this.rows.find((row) => row.item === target)?.load().catch(() => {});
    }
  }, { rootMargin: "200px" });

  // `owner` may have onFound, onMarked, onEnd, searchLike, focusWord, nextWord and returnTo.
  constructor(key, question, owner) {
    Object.assign(this, { key, question, owner });
    this.#more.hidden = true;
    this.element = h("section", {}, this.#head, this.#line, this.#list, this.#more, keyHelp());
    active = this;
    stop();
    guarded(this.#line, () => this.#load().catch((error) => { fill(this.#head); throw error; }))();
  }

  get contextS() { return Math.max(MIN_CONTEXT_S, Number(localStorage.getItem("postkws-context") ?? 1)); }

  focus() { this.#list.focus({ preventScroll: true }); }

  select(row) {
    if (!row) return;
    this.#point(row);
    row.item.scrollIntoView({ block: "nearest" });
    row.play();
    const at = this.rows.indexOf(row);
    for (const next of this.rows.slice(at + 1, at + 1 + CLIPS_AHEAD)) next.load().catch(() => {});
    if (at + ROWS_AHEAD >= this.rows.length && !this.#more.hidden) this.#more.click();
  }

  step(offset) {
    const at = this.rows.indexOf(this.current);
    this.select(at < 0 ? this.rows.find((row) => row.hit.is_right === null) ?? this.rows[0] : this.rows[at + offset]);
  }

  mark(row, changed) {
    const before = row.mark;
    this.#point(row);
    if (Object.entries(changed).every(([name, value]) => before[name] === value)) return;
    undoable.push({ key: this.key, question: this.question, before, after: { ...before, ...changed } });
    this.#set(row, changed);
  }

  markAndGoOn(isRight) {
    const row = this.current;
    if (!row) return;
    this.mark(row, { is_right: isRight });
    const next = this.rows[this.rows.indexOf(row) + 1];
    if (next) this.select(next);
    else if (this.#more.hidden) this.owner.onEnd?.();
  }

  // Whoever corrects a hit's edges has heard the word there.
  moveEdges(row, edges) {
    this.mark(row, { ...edges, is_right: row.hit.is_right ?? true });
  }

  nudge(edge, direction) {
    const row = this.current;
    if (row) this.moveEdges(row, row.edgesWith(edge, row.hit[edge] + direction * NUDGE_S));
  }

  annotate(row) {
    row.line.textContent = row.hit.is_right === null ? T.noteNeedsMark : "";
    if (row.hit.is_right === null) row.hit.note = row.note.value; // it is saved with the mark
    else this.mark(row, { note: row.note.value });
  }

  undo() {
    if (undoable.at(-1)?.key !== this.key) return;
    const { question, before, after } = undoable.pop();
    const row = before.word === this.word && this.rows.find(({ hit }) => isAt(hit, after));
    if (row) {
      const { start_s, end_s, is_right, note } = before;
      this.#set(row, { start_s, end_s, is_right, note });
      this.select(row);
    } else {
      send(this.key, { ...before, formers: [after] });
      this.owner.returnTo(question);
    }
  }

  searchLike(row) {
    const placeOf = ({ hit }) => `${hit.recording}${hit.mixed_channels.length ? `#${hit.channel}` : ""}@${hit.start_s}-${hit.end_s}`;
    const right = this.rows.filter(({ hit }) => hit.is_right);
    this.owner.searchLike(this.word, [...new Set([row, ...right].map(placeOf))].slice(0, 5));
  }

  reorder = guarded(this.#line, async () => {
    this.#isReordered = true;
    await this.#load();
  });

  #set(row, changed) {
    const { start_s, end_s, is_right: was } = row.hit;
    Object.assign(row.hit, changed);
    send(this.key, { ...row.mark, formers: [{ start_s, end_s }] });
    row.line.textContent = "";
    row.show();
    this.owner.onMarked?.(was, row.hit.is_right);
  }

  #point(row) {
    if (this.current) this.current.item.ariaCurrent = "false";
    this.current = row;
    row.item.ariaCurrent = "true";
    this.focus();
  }

  #ask() {
    return get("search", { c: this.key, ...this.question, count: this.#count, reorder: this.#isReordered ? 1 : "" });
  }

  async #load() {
    const waiting = unsent(this.key);
    const found = await this.#ask();
    if (active !== this) return;
    Object.assign(this, { word: found.word, sounds: this.question.sounds ?? "", rows: [], current: null });
    fill(this.#list);
    this.#append([...found.marked, ...found.hits], found);
    // Marks that are on their way are newer than what the disk had.
    for (const mark of [...waiting, ...unsent(this.key)].filter(({ word }) => word === this.word)) {
      const row = this.rows.find(({ hit }) => [mark, ...mark.formers].some((edges) => isAt(hit, { ...mark, ...edges })));
      const { origin_s, start_s, end_s, is_right, note } = mark;
      if (row) Object.assign(row.hit, { origin_s, start_s, end_s, is_right, note });
      row?.show();
    }
    this.#showHead(found);
    this.focus();
    this.owner.onFound?.(found);
  }

  async #extend() {
    if (this.#isExtending) return;
    this.#isExtending = true;
    try {
      this.#count = this.rows.filter(({ hit }) => hit.is_right === null).length + PAGE_HITS + unsent(this.key).length;
      const found = await this.#ask();
      this.#append(found.hits.filter((hit) => !this.rows.some((row) => isAt(hit, { ...row.hit, ...row.first }))), found);
    } finally {
      this.#isExtending = false;
    }
  }

  #append(hits, found) {
    const rows = hits.map((hit) => new Row(hit, this));
    this.rows.push(...rows);
    this.#list.append(...rows.map((row) => row.item));
    for (const row of rows) this.#watcher.observe(row.item);
    this.#more.hidden = found.num_open <= this.#count;
  }

  #showHead(found) {
    const slider = h("input", { type: "range", min: 0, max: 5, step: 0.5, value: this.contextS });
    slider.onchange = () => {
      localStorage.setItem("postkws-context", slider.value);
      this.select(this.current ?? this.rows[0]);
    };
    const remarks = [...found.remarks, found.num_of_other_audio && T.ofOtherAudio(found.num_of_other_audio)];
    fill(
      this.#head,
      h("h2", {}, h("span", { className: "quiet" }, T.marking), " ", own(found.word), " ", found.gloss && h("span", { className: "quiet" }, own(found.gloss))),
      h("p", { role: "status" }, found.num_hits ? T.found(found.num_yes, found.num_hits) : T.none),
      this.rows.length && h("div", { className: "row tools" }, field(T.context, slider), button(T.reorder, this.reorder), exportMenu(this.key, "hits", this.question, this.#line)),
    );
    this.element.querySelector(".remarks")?.remove();
    this.#head.after(h("div", { className: "remarks" }, remarks.filter(Boolean).map((text) => quiet(own(text)))));
  }
}

function keyHelp() {
  const lines = T.keys.map(([keys, text]) => h("li", {}, keys.split(" ").map((key) => [h("kbd", {}, key), " "]), text));
  return h("details", { className: "quiet" }, h("summary", {}, T.keysTitle), h("ul", {}, lines));
}

const KEYS = {
  arrowdown: (list) => list.step(1),
  arrowup: (list) => list.step(-1),
  " ": (list) => list.step(0),
  y: (list) => list.markAndGoOn(true),
  n: (list) => list.markAndGoOn(false),
  u: (list) => list.undo(),
  delete: (list) => list.current && list.mark(list.current, { is_right: null }),
  arrowleft: (list, event) => list.nudge(event.shiftKey ? "end_s" : "start_s", -1),
  arrowright: (list, event) => list.nudge(event.shiftKey ? "end_s" : "start_s", 1),
  c: (list) => list.current?.note.focus(),
  o: (list) => list.current?.open(),
  r: (list) => list.reorder(),
  enter: (list) => list.owner.nextWord?.(),
  "/": (list) => list.owner.focusWord(),
};

document.addEventListener("keydown", (event) => {
  // With a keyboard of another script, the letters are taken by their place.
  const key = (event.key > "\x7f" ? event.code.replace("Key", "") : event.key).toLowerCase();
  const isTyped = event.target.matches("input, textarea, select, dialog, dialog *");
  const isPressed = [" ", "enter"].includes(key) && event.target.matches("button, summary, a");
  const hasModifier = event.ctrlKey || event.metaKey || event.altKey;
  if (!KEYS[key] || !active?.element.isConnected || isTyped || isPressed || hasModifier) return;
  event.preventDefault();
  // A key that is held down must not mark hits that nobody has heard.
  if (!(event.repeat && ["y", "n", "enter"].includes(key))) KEYS[key](active, event);
});

changes.addEventListener("saved", () => {
  for (const row of active?.rows ?? []) if (row.isUnsaved) row.showMark();
});
