// Builds elements. Text from the index or the user is only ever set as text, never as HTML.

export function h(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...present(children));
  return element;
}

export const fill = (element, ...children) => element.replaceChildren(...present(children));
const present = (children) => children.flat(Infinity).filter((child) => child || child === "");

export const quiet = (...children) => h("p", { className: "quiet" }, children);
export const own = (text) => h("bdi", {}, text);
export const errorLine = () => h("p", { className: "error", role: "alert" });
export const button = (text, onclick, className = "") => h("button", { type: "button", onclick, className }, text);
export const field = (text, control, hint) => h("label", { className: "field" }, text, control, hint && h("small", {}, hint));
export const textBox = (properties) => h("input", { dir: "auto", autocomplete: "off", spellcheck: false, ...properties });

// Returns a handler that shows its failure in the line beside what caused it.
export function guarded(line, action) {
  return async (event) => {
    if (event?.type === "submit") event.preventDefault();
    line.textContent = "";
    try {
      await action(event);
    } catch (error) {
      line.textContent = error.message;
    }
  };
}

export function showDialog(title, ...children) {
  const dialog = h("dialog", { ariaLabel: title }, h("h2", {}, own(title)), children);
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

export function clock(seconds) {
  const text = new Date(Math.round(seconds * 10) * 100).toISOString().slice(14, 21);
  return seconds < 3600 ? text : `${Math.floor(seconds / 3600)}:${text}`;
}

// Calls a function now and then, for as long as an element is on the page.
export function whileShown(element, intervalMs, action) {
  setTimeout(async () => {
    if (!element.isConnected) return;
    await action().catch(() => {}); // the notice of unsent marks tells of a server that is away
    whileShown(element, intervalMs, action);
  }, intervalMs);
}
