// Marks on their way to the disk. The browser keeps each until postkws says that it is saved.
import { Away, post } from "./server.js";
import { T } from "./texts.js";

const PREFIX = "postkws-mark ";
const RETRY_MS = 1000;
const PATIENCE_MS = 1500;
export const changes = new EventTarget();
let isSending = false;
let lastOrder = 0;
let reason = "";

// A mark is known by where its hit first lay, so that a later one replaces it.
export const idOf = (key, mark) => JSON.stringify([key, mark.word, mark.contents, mark.channel, mark.origin_s]);

function waiting() {
  const names = Object.keys(localStorage).filter((name) => name.startsWith(PREFIX));
  const items = names.map((name) => ({ name, text: localStorage.getItem(name) })).filter(({ text }) => text);
  return items.map((item) => ({ ...item, ...JSON.parse(item.text) })).sort((a, b) => a.order - b.order);
}

export const unsent = (key) => waiting().filter((item) => item.key === key).map((item) => item.mark);
export const isUnsent = (id) => localStorage.getItem(PREFIX + id) !== null;

export function send(key, mark) {
  const name = PREFIX + idOf(key, mark);
  // The disk may hold this mark with any of the edges that it has had since it was last saved.
  const earlier = JSON.parse(localStorage.getItem(name))?.mark.formers ?? [];
  lastOrder = Math.max(Date.now(), lastOrder + 1);
  const formers = [...earlier, ...mark.formers];
  localStorage.setItem(name, JSON.stringify({ key, order: lastOrder, mark: { ...mark, formers } }));
  flush();
}

async function flush() {
  if (isSending) return;
  isSending = true;
  const failed = new Set();
  const next = () => waiting().find((item) => !failed.has(item.text));
  for (let item = next(); item; item = next()) {
    try {
      await post("mark", { c: item.key }, item.mark);
      if (localStorage.getItem(item.name) === item.text) localStorage.removeItem(item.name);
      changes.dispatchEvent(new Event("saved"));
    } catch (error) {
      reason = error.message;
      failed.add(item.text);
      if (error instanceof Away) break;
    }
  }
  if (!failed.size) reason = "";
  isSending = false;
  showNotice();
}

function showNotice() {
  const items = waiting();
  const isLate = items.length && (reason || Date.now() - items[0].order > PATIENCE_MS);
  const text = isLate ? T.unsent(items.length, reason) : "";
  const notice = document.getElementById("unsent");
  if (notice.textContent !== text) notice.textContent = text;
}

// Another tab may have sent ours.
addEventListener("storage", () => changes.dispatchEvent(new Event("saved")));
setInterval(() => { showNotice(); flush(); }, RETRY_MS);
flush();
