// A word list, which takes the user through its entries' hits, word after word.
import { clipOf } from "./clips.js";
import { button, errorLine, field, fill, guarded, h, own, quiet, textBox, whileShown } from "./dom.js";
import { exportMenu } from "./exports.js";
import { HitList } from "./hits.js";
import { go, linkTo, refresh } from "./places.js";
import { get, post, upload } from "./server.js";
import { T } from "./texts.js";

const SHOWN_ENTRIES = 60;
const COUNT_MS = 3000;
const entriesOf = ({ rows }) => rows.map(([text, gloss, yes, wrong, right, isChecked], number) => ({ text, gloss, yes, wrong, right, isChecked, number }));

export async function queueView({ key, query }) {
  const stored = await get("words", { c: key });
  if (!stored.rows.length) return h("div", {}, h("p", { className: "empty" }, T.noList), loader(key));
  const queue = new Queue(key, stored);
  queue.open(Number(query.get("entry") ?? stored.at), false);
  return queue.element;
}

function loader(key) {
  const line = errorLine();
  const use = guarded(line, async (file) => {
    await post("words", { c: key }, { upload: await upload(file) });
    history.replaceState(null, "", linkTo(key, "list"));
    refresh();
  });
  const picker = h("input", { type: "file", id: "list-file", onchange: () => picker.files[0] && use(picker.files[0]) });
  const pasted = h("textarea", { id: "pasted", rows: 6, dir: "auto", spellcheck: false });
  const usePasted = button(T.usePasted, () => use(new File([pasted.value], "words.txt")), "main");
  return h("div", { className: "form" }, field(T.loadList, picker), field(T.paste, pasted), h("p", {}, usePasted), line);
}

class Queue {
  #list = h("ol", { id: "entries", ariaLabel: T.entries });
  #progress = quiet(); #line = errorLine(); #hits = h("div");
  #filter = textBox({ type: "search", placeholder: T.filter, ariaLabel: T.filter, oninput: () => this.#show(0) });
  #first = 0; #saving = Promise.resolve();

  constructor(key, stored) {
    Object.assign(this, { key, entries: entriesOf(stored) });
    const paging = h("p", { className: "row" }, button(T.earlier, () => this.#show(this.#first - SHOWN_ENTRIES)), button(T.later, () => this.#show(this.#first + SHOWN_ENTRIES)));
    const other = h("details", {}, h("summary", {}, T.otherList), loader(key));
    const side = h("aside", {}, this.#progress, this.#filter, this.#list, paging, exportMenu(key, "list", {}, this.#line), other);
    const actions = h("p", { className: "row" }, button(T.nextWord, () => this.#next(), "main"), button(T.uncheck, () => this.#check(false)));
    this.element = h("div", { className: "queue" }, side, h("div", {}, actions, this.#line, this.#hits));
    let isCounting = stored.is_counting;
    whileShown(this.element, COUNT_MS, async () => {
      if (!isCounting) return;
      const counted = await get("words", { c: key });
      isCounting = counted.is_counting;
      for (const { number, yes } of entriesOf(counted)) this.entries[number].yes = yes;
      this.#showStates();
    });
  }

  open(number, plays) {
    const entry = this.entry = this.entries[number] ?? this.entries[0];
    history[plays ? "pushState" : "replaceState"](null, "", linkTo(this.key, "list", { entry: entry.number }));
    this.#save({});
    const hits = new HitList(this.key, { entry: entry.number }, {
      onFound: () => {
        if (plays) hits.step(0);
        this.#prepare(this.#following(), hits.contextS).catch(() => {});
      },
      onMarked: (was, now) => {
        entry.right += (now === true) - (was === true);
        entry.wrong += (now === false) - (was === false);
        this.#showStates();
      },
      onEnd: () => this.#next(),
      nextWord: () => this.#next(),
      searchLike: (word, example) => go(this.key, "search", { word, example }),
      returnTo: (earlier) => "entry" in earlier ? this.open(earlier.entry, true) : go(this.key, "search", earlier),
      focusWord: () => this.#filter.select(),
    });
    fill(this.#hits, hits.element);
    this.#show(this.#fitting().indexOf(entry) - 3);
    scrollTo(0, 0);
  }

  #following() {
    const isOpen = (entry) => !entry.isChecked && typeof entry.yes !== "string" && entry !== this.entry;
    return this.entries.slice(this.entry.number).find(isOpen) ?? this.entries.find(isOpen);
  }

  // The server keeps the next word's search, and the browser its first clip.
  async #prepare(entry, contextS) {
    if (!entry) return;
    const [hit] = (await get("search", { c: this.key, entry: entry.number, count: 1 })).hits;
    if (hit) await clipOf(this.key, hit, hit.start_s - contextS, hit.end_s + contextS);
  }

  #next() {
    this.#check(true);
    const entry = this.#following();
    if (entry) this.open(entry.number, true);
    else this.#progress.append(". ", T.listDone);
  }

  #check(isChecked) {
    for (const entry of this.entries) if (entry.text === this.entry.text) entry.isChecked = isChecked;
    this.#save({ [this.entry.number]: isChecked });
    this.#showStates();
  }

  #save(checked) {
    const place = { at: this.entry.number, checked };
    this.#saving = this.#saving.then(guarded(this.#line, () => post("place", { c: this.key }, place)));
  }

  #fitting() {
    const asked = this.#filter.value.trim().toLowerCase();
    return asked ? this.entries.filter(({ text, gloss }) => `${text} ${gloss}`.toLowerCase().includes(asked)) : this.entries;
  }

  #show(first) {
    const fitting = this.#fitting();
    this.#first = Math.max(0, Math.min(first, fitting.length - 1));
    this.shown = fitting.slice(this.#first, this.#first + SHOWN_ENTRIES).map((entry) => ({ entry, state: h("small") }));
    fill(this.#list, this.shown.map(({ entry, state }) => {
      const choice = button([h("strong", {}, own(entry.text)), " ", own(entry.gloss), state], () => this.open(entry.number, true));
      return h("li", { ariaCurrent: String(entry === this.entry) }, choice);
    }));
    this.#list.scrollTop = 0;
    this.#showStates();
  }

  #showStates() {
    for (const { entry, state } of this.shown) state.textContent = T.entryState(entry.yes, entry.wrong, entry.right, entry.isChecked);
    this.#progress.textContent = T.progress(this.entries.filter(({ isChecked }) => isChecked).length, this.entries.length);
  }
}
