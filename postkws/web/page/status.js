// What is being done to a collection, and what of it is not searched.
import { button, errorLine, fill, guarded, h, own, quiet, whileShown } from "./dom.js";
import { get, post } from "./server.js";
import { T } from "./texts.js";

const POLL_MS = 1000;
const POLLS_FOR_A_SUMMARY = 5;

// onSummary gets the collection whenever it has been read again, and whether a job has just ended.
export function statusPanel(key, collection, onSummary) {
  const [bar, text, line] = [h("progress", { max: 1, ariaLabel: T.working }), h("span"), errorLine()];
  const [work, notes] = [h("div", { id: "job" }), h("div")];
  const act = (action) => guarded(line, async () => showJob(await post(`job/${action}`, { c: key })));
  let [shownJob, shownNotes, wasRunning, numPolls] = ["", "", collection.job.is_running, 0];

  // Only a change of state replaces the buttons, or one could go from under the pointer.
  function showJob(job) {
    text.textContent = [T.tasks[job.task] ?? T.otherTask, job.left_s !== null && T.left(job.left_s)].filter(Boolean).join(", ");
    if (job.fraction) bar.value = job.fraction;
    else bar.removeAttribute("value");
    const state = JSON.stringify([job.is_running, job.is_unfinished, job.error, job.warnings]);
    if (state === shownJob) return;
    shownJob = state;
    fill(
      work,
      job.is_running && h("div", { className: "notice row" }, bar, text, button(T.stop, act("stop")), quiet(T.searchMeanwhile)),
      !job.is_running && job.is_unfinished && h("div", { className: "notice row" }, h("span", { className: "lines" }, job.error || T.stopped), button(T.resume, act("resume"))),
      job.warnings.length && h("details", { className: "quiet" }, h("summary", {}, T.warnings(job.warnings.length)), job.warnings.map((warning) => h("p", {}, own(warning)))),
    );
  }

  function showNotices({ notices, job }) {
    const shown = job.is_running ? [] : notices;
    if (shown.join() !== shownNotes) fill(notes, shown.map((notice) => h("p", { className: "notice" }, own(notice))));
    shownNotes = shown.join();
  }

  const element = h("div", {}, work, line, notes);
  showJob(collection.job);
  showNotices(collection);
  whileShown(element, POLL_MS, async () => {
    const job = await get("job", { c: key });
    const hasEnded = wasRunning && !job.is_running;
    wasRunning = job.is_running;
    showJob(job);
    if (!hasEnded && ++numPolls % POLLS_FOR_A_SUMMARY) return;
    const summary = await get("index", { c: key });
    showNotices(summary);
    if (element.isConnected) onSummary(summary, hasEnded);
  });
  return element;
}
