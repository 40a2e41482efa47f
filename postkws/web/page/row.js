// One hit: its waveform with edges that can be dragged, what is known of it, and its mark.
import { clipOf, draw, play, secondAt, stop } from "./clips.js";
import { button, clock, errorLine, fill, guarded, h, own, textBox } from "./dom.js";
import { idOf, isUnsent } from "./outbox.js";
import { openRecording } from "./recording.js";
import { get } from "./server.js";
import { T } from "./texts.js";

const SHORTEST_S = 0.04;
const GRIP_PIXELS = 8;

export class Row {
  #canvas = h("canvas", { width: 720, height: 96 });
  #facts = h("div", { className: "facts" });
  #saving = h("span", { className: "saving" });
  #state; #clip; #edge = null; #wasDragged = false;
  line = errorLine();
  note = textBox({ className: "note", placeholder: T.note, ariaLabel: T.note });

  // `list` is told what the user does, and knows the collection and the word.
  constructor(hit, list) {
    this.list = list;
    this.hit = { ...hit, origin_s: hit.origin_s ?? hit.start_s };
    this.first = { start_s: hit.start_s, end_s: hit.end_s };
    this.#state = hit.is_missing ? "moved" : "";
    this.right = button(T.right, () => list.mark(this, { is_right: true }), "right");
    this.wrong = button(T.wrong, () => list.mark(this, { is_right: false }), "wrong");
    const wave = button(this.#canvas, () => this.#wasDragged || list.select(this), "wave");
    wave.ariaLabel = T.play(`${hit.recording}, ${clock(hit.start_s)}`);
    this.note.onchange = () => list.annotate(this);
    this.note.onkeydown = (event) => {
      if (["Enter", "Escape"].includes(event.key)) list.focus();
    };
    this.#followDrags();
    const more = [button(T.like, () => list.searchLike(this)), button(T.open, () => this.open())];
    const actions = h("div", { className: "actions" }, h("div", {}, this.right, this.wrong, more), h("div", {}, this.note, this.#saving));
    this.item = h("li", {}, wave, this.#facts, actions, this.line);
    this.show();
  }

  get mark() {
    const { recording, contents, channel, origin_s, start_s, end_s, is_right, note } = this.hit;
    const { word, sounds } = this.list;
    return { word, sounds, recording, contents, channel, origin_s, start_s, end_s, is_right, note };
  }

  show() {
    const { hit } = this;
    const percent = `${Math.round(100 * hit.probability) || "<1"}%`;
    const score = hit.source === "transcript" ? T.written : hit.probability === null ? "" : percent;
    const remarks = [hit.mixed_channels.length && T.channel(hit.channel), hit.copy_of && T.copyOf(hit.copy_of), hit.is_contradicted && T.differs, T.states[this.#state]];
    fill(
      this.#facts,
      h("p", {}, h("strong", { className: "probability" }, score), " ", own(hit.recording), " ",
        h("span", { className: "quiet" }, [clock(hit.start_s), ...remarks.filter(Boolean)].join(", "))),
      hit.context && h("p", { className: "context", dir: "auto" }, hit.speaker && `${hit.speaker}: `, hit.context),
      h("p", { className: "quiet" }, T.heard, " ", own(hit.heard.join(" "))),
    );
    this.item.classList.toggle("unlikely", hit.probability < 0.5);
    this.note.value = hit.note;
    this.showMark();
    this.#draw();
  }

  // A button is pressed only once the mark is on the disk.
  showMark() {
    this.isUnsaved = isUnsent(idOf(this.list.key, this.mark));
    for (const [control, value] of [[this.right, true], [this.wrong, false]]) {
      control.ariaPressed = this.hit.is_right !== value ? "false" : this.isUnsaved ? "mixed" : "true";
    }
    this.#saving.textContent = this.isUnsaved ? T.saving : "";
    this.item.classList.toggle("marked", this.hit.is_right !== null);
  }

  async load() {
    const { start_s, end_s } = this.first;
    this.#clip = await clipOf(this.list.key, this.hit, start_s - this.list.contextS, end_s + this.list.contextS);
    this.#draw();
    return this.#clip;
  }

  // A clip that is at hand starts at once, and stops if its file turns out to have changed.
  play = guarded(this.line, async () => {
    const playing = play(this.load(), (nowS) => this.#draw(nowS));
    playing.catch(() => {});
    const { recording, contents } = this.hit;
    const { state } = await get("state", { c: this.list.key, recording, contents }).catch(() => ({ state: this.#state }));
    if (state !== this.#state) {
      this.#state = state;
      this.show();
    }
    if (state && this.list.current === this) stop();
    await playing;
  });

  open() { openRecording(this.list.key, this.hit); }

  // Returns the edges with one of them moved, as far as it can be.
  edgesWith(edge, seconds) {
    const { start_s, end_s, recording_s } = this.hit;
    const [least, most] = edge === "start_s" ? [0, end_s - SHORTEST_S] : [start_s + SHORTEST_S, recording_s];
    return { start_s, end_s, [edge]: Math.round(1000 * Math.min(most, Math.max(least, seconds))) / 1000 };
  }

  #draw(nowS = null, edges = this.hit) {
    if (this.#clip) draw(this.#clip, this.#canvas, edges, nowS);
  }

  #followDrags() {
    const canvas = this.#canvas;
    const at = (event) => secondAt(this.#clip, canvas, event);
    const gripS = () => GRIP_PIXELS * this.#clip.durationS / canvas.clientWidth;
    const edgeNear = (event) => this.#clip && ["start_s", "end_s"].find((edge) => Math.abs(this.hit[edge] - at(event)) < gripS());
    let firstX = 0;
    canvas.onpointerdown = (event) => {
      [this.#edge, this.#wasDragged, firstX] = [edgeNear(event), false, event.clientX];
      if (this.#edge) canvas.setPointerCapture(event.pointerId);
    };
    canvas.onpointermove = (event) => {
      canvas.style.cursor = this.#edge || edgeNear(event) ? "ew-resize" : "";
      this.#wasDragged ||= Boolean(this.#edge) && Math.abs(event.clientX - firstX) > 2;
      if (this.#edge && this.#wasDragged) this.#draw(null, this.edgesWith(this.#edge, at(event)));
    };
    canvas.onpointerup = (event) => {
      if (this.#edge && this.#wasDragged) this.list.moveEdges(this, this.edgesWith(this.#edge, at(event)));
      this.#edge = null;
    };
  }
}
