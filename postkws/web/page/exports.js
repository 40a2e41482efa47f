// A menu of all the forms in which hits or marks can be downloaded.
import { guarded, h } from "./dom.js";
import { request } from "./server.js";
import { T } from "./texts.js";

const KEPT_MS = 60_000;

// `what` is "marks", "hits" or "list". A format that ends in + is added to the user's own files.
export function exportMenu(key, what, question, line) {
  const formats = Object.entries(T.formats).filter(([form]) => form !== "summary" || what === "list");
  const options = [["", T.downloads[what]], ...formats].map(([value, text]) => h("option", { value }, text));
  const menu = h("select", { ariaLabel: T.downloads[what], className: `export-${what}` }, options);
  menu.onchange = guarded(line, async () => {
    const form = menu.value;
    menu.disabled = true;
    try {
      const fields = { c: key, what, ...question, with_transcripts: form.endsWith("+") ? 1 : "" };
      await save(await request(`export/${form.replace("+", "")}`, fields));
    } finally {
      Object.assign(menu, { value: "", disabled: false });
    }
  });
  return menu;
}

async function save(response) {
  const download = decodeURIComponent(response.headers.get("Content-Disposition").split("''")[1]);
  const href = URL.createObjectURL(await response.blob());
  h("a", { href, download }).click();
  setTimeout(() => URL.revokeObjectURL(href), KEPT_MS);
}
