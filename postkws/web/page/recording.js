// A hit in its whole recording, which is fetched and played a window at a time.
import { clipOf, draw, play, stop } from "./clips.js";
import { button, clock, errorLine, field, guarded, h, showDialog } from "./dom.js";
import { T } from "./texts.js";

const WINDOW_S = 20;
const LEAD_S = 5;

export function openRecording(key, hit) {
  const canvas = h("canvas", { width: 1440, height: 160, className: "whole" });
  const slider = h("input", { type: "range", min: 0, max: Math.max(0, hit.recording_s - 1), step: "any" });
  const [time, line] = [h("output"), errorLine()];
  const windowAt = (startS) => clipOf(key, hit, startS, Math.min(startS + WINDOW_S, hit.recording_s));
  const playFrom = guarded(line, async (startS) => {
    slider.value = startS;
    const clip = await windowAt(startS);
    if (!dialog.open) return;
    const hasMore = startS + WINDOW_S < hit.recording_s;
    if (hasMore) windowAt(startS + WINDOW_S).catch(() => {});
    await play(clip, (nowS) => {
      draw(clip, canvas, hit, nowS);
      time.value = `${clock(nowS ?? startS)} / ${clock(hit.recording_s)}`;
    }, () => hasMore && playFrom(startS + WINDOW_S));
  });
  slider.onchange = () => playFrom(Number(slider.value));
  const actions = h("p", { className: "row" }, time, button(T.stop, stop), button(T.close, () => dialog.close()));
  const dialog = showDialog(hit.recording, canvas, field(T.position, slider), line, actions);
  dialog.addEventListener("close", stop);
  playFrom(Math.max(0, hit.start_s - LEAD_S));
}
