// Shows the page that the address names.
import { stop } from "./clips.js";
import { button, errorLine, fill, h, own } from "./dom.js";
import { homeView, newView } from "./home.js";
import { marksView } from "./marks.js";
import { here, linkTo, refresh } from "./places.js";
import { queueView } from "./queue.js";
import { searchView } from "./search.js";
import { get, limits, post } from "./server.js";
import { settingsView } from "./settings.js";
import { statusPanel } from "./status.js";
import { T } from "./texts.js";

const VIEWS = { search: searchView, list: queueView, marks: marksView, settings: settingsView };
const [top, view] = ["top", "view"].map((id) => document.getElementById(id));
let turn = 0;

async function quit() {
  await post("quit").catch(() => {});
  fill(top);
  fill(view, h("p", { className: "empty" }, T.hasQuit));
}

function showTop(key, page, name, size) {
  document.title = name ? `${name}: ${T.app}` : T.app;
  const tabs = name && Object.entries(T.tabs).map(([own, text]) => h("a", { href: linkTo(key, own), ariaCurrent: own === page ? "page" : null }, text));
  fill(top, h("a", { href: "#/", className: "brand" }, T.app), h("h1", {}, name && own(name)), size, tabs && h("nav", { ariaLabel: T.pages }, tabs), button(T.quit, quit));
}

const failure = (error) => Object.assign(errorLine(), { textContent: error.message });

async function partsOf({ key, page, query }) {
  if (!key || key === "new") return { content: key ? newView() : await homeView() };
  const collection = await get("index", { c: key });
  const size = h("span", { className: "quiet", id: "size" });
  const showSize = ({ files, hours }) => { size.textContent = files ? T.size(files, hours) : ""; };
  showSize(collection);
  const status = statusPanel(key, collection, (summary, hasEnded) => {
    showSize(summary);
    if (hasEnded && page === "settings") refresh();
  });
  const content = await (async () => (VIEWS[page] ?? searchView)({ key, query, collection }))().catch(failure);
  return { name: collection.name, size, status, content };
}

async function show() {
  const [place, ownTurn] = [here(), ++turn];
  stop();
  const { name, size, status, content } = await partsOf(place).catch((error) => ({ content: failure(error) }));
  if (ownTurn !== turn) return;
  showTop(place.key, place.page, name, size);
  fill(view, status, content);
}

Object.assign(document.documentElement, { lang: T.language, dir: T.direction });
addEventListener("hashchange", show);
const home = await get("home").catch(() => ({}));
limits.uploadBytes = home.max_upload_bytes ?? Infinity;
if (home.served && !location.hash) history.replaceState(null, "", linkTo(home.served, "search"));
show();
