// Fetches the audio around hits, draws it, and plays it.
import { request } from "./server.js";

const WAV_HEADER_BYTES = 44;
const MAX_KEPT = 100;
const BAR_PIXELS = 3;
const player = document.getElementById("player");
const kept = new Map();
let playing = null;

export function clipOf(key, { recording, contents, channel }, startS, endS) {
  const fields = { c: key, recording, contents, channel, start_s: Math.max(0, startS), end_s: endS };
  const id = JSON.stringify(fields);
  if (!kept.has(id)) {
    if (kept.size >= MAX_KEPT) kept.delete(kept.keys().next().value);
    kept.set(id, fetchClip(fields));
    kept.get(id).catch(() => kept.delete(id));
  }
  return kept.get(id);
}

async function fetchClip(fields) {
  const blob = await (await request("clip", fields)).blob();
  const bytes = await blob.arrayBuffer();
  const samples = new Int16Array(bytes, WAV_HEADER_BYTES);
  return { blob, samples, startS: fields.start_s, durationS: samples.length / new DataView(bytes).getUint32(24, true) };
}

export function stop() {
  playing = null;
  player.pause();
}

// Plays a clip that may still be on its way. onTime gets the second being played, and at last null.
export async function play(promise, onTime, onEnd = () => {}) {
  stop();
  const turn = playing = {};
  const clip = await promise;
  if (turn !== playing) return;
  URL.revokeObjectURL(player.src);
  player.src = URL.createObjectURL(clip.blob);
  player.onended = () => turn === playing && onEnd();
  // A newer hit may cut this one short, and a browser plays nothing before the first key or click.
  await player.play().catch(() => {});
  const follow = () => {
    const goesOn = turn === playing && !player.paused;
    onTime(goesOn ? clip.startS + player.currentTime : null);
    if (goesOn) requestAnimationFrame(follow);
  };
  follow();
}

export function secondAt(clip, canvas, event) {
  const { left, width } = canvas.getBoundingClientRect();
  return clip.startS + clip.durationS * Math.min(1, Math.max(0, (event.clientX - left) / width));
}

export function draw(clip, canvas, hit, nowS = null) {
  const { width, height } = canvas;
  const pen = canvas.getContext("2d");
  const xOf = (seconds) => width * (seconds - clip.startS) / clip.durationS;
  const [left, right] = [xOf(hit.start_s), xOf(hit.end_s)];
  const size = BAR_PIXELS * clip.samples.length / width;
  const peakOf = (bar) => clip.samples.subarray(bar * size, (bar + 1) * size).reduce((most, one) => Math.max(most, Math.abs(one)), 0);
  clip.peaks ??= Array.from({ length: width / BAR_PIXELS }, (_, bar) => peakOf(bar));
  const scale = height / Math.max(1, ...clip.peaks);
  pen.clearRect(0, 0, width, height);
  pen.fillStyle = "#3b86d126";
  pen.fillRect(left, 0, right - left, height);
  clip.peaks.forEach((peak, bar) => {
    const [x, length] = [BAR_PIXELS * bar, Math.max(2, peak * scale)];
    pen.fillStyle = left <= x && x <= right ? "#3b86d1" : "#8d98a3";
    pen.fillRect(x, (height - length) / 2, BAR_PIXELS - 1, length);
  });
  pen.fillStyle = "#3b86d1";
  for (const edge of [left, right]) pen.fillRect(edge - 1, 0, 2, height);
  pen.fillStyle = "#d98a00";
  if (nowS !== null) pen.fillRect(xOf(nowS), 0, 4, height);
}
