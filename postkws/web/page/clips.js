// Fetches the audio around hits, draws it, and plays it.

const WAV_HEADER_BYTES = 44;
const MAX_KEPT = 100;
const MIN_CONTEXT_S = 0.05;

export class Clips {
  #player; #onError; #kept = new Map(); #hits = new WeakMap(); #playing = null; #contextS = 1;

  // A clip is fetched as its row nears the screen, so it plays at once when it is chosen.
  #watcher = new IntersectionObserver((entries) => {
    for (const { target } of entries.filter((entry) => entry.isIntersecting)) {
      this.#watcher.unobserve(target);
      this.#clip(this.#hits.get(target)).then((clip) => draw(clip, target)).catch(() => {});
    }
  }, { rootMargin: "300px" });

  constructor(player, onError) {
    this.#player = player;
    this.#onError = onError;
  }

  setContext(seconds) { this.#contextS = Math.max(MIN_CONTEXT_S, seconds); }

  drawWhenSeen(hit, canvas) {
    this.#hits.set(canvas, hit);
    this.#watcher.observe(canvas);
  }

  async play(hit, canvas) {
    const turn = this.#playing = {};
    try {
      const clip = await this.#clip(hit);
      if (turn !== this.#playing) return;
      URL.revokeObjectURL(this.#player.src);
      this.#player.src = URL.createObjectURL(clip.blob);
      await this.#player.play();
      const follow = () => {
        const goesOn = turn === this.#playing && !this.#player.paused;
        draw(clip, canvas, goesOn ? this.#player.currentTime : null);
        if (goesOn) requestAnimationFrame(follow);
      };
      follow();
    } catch (error) {
      if (error.name !== "AbortError") this.#onError(error); // a newer hit may cut this one short
    }
  }

  #clip(hit) {
    const startS = Math.max(0, hit.start_s - this.#contextS);
    const query = new URLSearchParams({ recording: hit.recording, channel: hit.channel, start_s: startS, end_s: hit.end_s + this.#contextS });
    const url = `api/clip?${query}`;
    if (!this.#kept.has(url)) {
      if (this.#kept.size >= MAX_KEPT) this.#kept.delete(this.#kept.keys().next().value);
      this.#kept.set(url, fetchClip(url, hit.start_s - startS, hit.end_s - startS));
      this.#kept.get(url).catch(() => this.#kept.delete(url));
    }
    return this.#kept.get(url);
  }
}

async function fetchClip(url, startS, endS) {
  const response = await fetch(url);
  if (!response.ok) throw new Error((await response.json()).error);
  const blob = await response.blob();
  const bytes = await blob.arrayBuffer();
  const samples = new Int16Array(bytes, WAV_HEADER_BYTES);
  return { blob, samples, startS, endS, durationS: samples.length / new DataView(bytes).getUint32(24, true) };
}

function draw(clip, canvas, nowS = null) {
  const { width, height } = canvas;
  const pen = canvas.getContext("2d");
  const xOf = (seconds) => width * seconds / clip.durationS;
  clip.peaks ??= Array.from({ length: width / 3 }, (_, bar) => {
    const size = 3 * clip.samples.length / width;
    return clip.samples.subarray(bar * size, (bar + 1) * size).reduce((most, one) => Math.max(most, Math.abs(one)), 0);
  });
  const scale = height / Math.max(1, ...clip.peaks);
  pen.clearRect(0, 0, width, height);
  pen.fillStyle = "#1560a822";
  pen.fillRect(xOf(clip.startS), 0, xOf(clip.endS - clip.startS), height);
  clip.peaks.forEach((peak, bar) => {
    const size = Math.max(2, peak * scale);
    pen.fillStyle = xOf(clip.startS) <= 3 * bar && 3 * bar <= xOf(clip.endS) ? "#1560a8" : "#9aa5af";
    pen.fillRect(3 * bar, (height - size) / 2, 2, size);
  });
  pen.fillStyle = "#c77c00";
  if (nowS !== null) pen.fillRect(xOf(nowS), 0, 4, height);
}
