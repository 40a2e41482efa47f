// The start page, and the form for a new collection.
import { button, errorLine, field, guarded, h, own, quiet, textBox } from "./dom.js";
import { modelFields, tierFields } from "./fields.js";
import { chooseFolder } from "./folders.js";
import { go, linkTo } from "./places.js";
import { get, post } from "./server.js";
import { T } from "./texts.js";

export async function homeView() {
  const { collections } = await get("home");
  const line = errorLine();
  const adopt = guarded(line, async (folder) => go((await post("collections", {}, { folder })).key, "search"));
  const cards = collections.map(({ key, name, folders, job }) => h("li", {}, h(
    "a", { href: linkTo(key, "search") }, h("strong", {}, own(name)), h("small", {}, own(folders.join(", ")), job.is_running && `, ${T.working}`),
  )));
  return h(
    "div", { className: "home" },
    cards.length ? [h("h2", {}, T.collections), h("ul", { className: "cards" }, cards)] : [h("h2", {}, T.welcome), quiet(T.welcomeMore)],
    h("p", { className: "row" }, button(T.newCollection, () => go("new", ""), "main"), button(T.openIndex, () => chooseFolder("", adopt))),
    line,
  );
}

export function newView() {
  const [folder, name, line] = [textBox({ name: "folder", required: true, dir: "ltr" }), textBox({ name: "name" }), errorLine()];
  const [model, tiers] = [modelFields(), tierFields(() => [folder.value], null)];
  folder.onchange = () => {
    name.placeholder = folder.value.split(/[/\\]/).findLast(Boolean) ?? "";
    tiers.update();
  };
  const choose = button(T.choose, () => chooseFolder(folder.value, (path) => {
    folder.value = path;
    folder.onchange();
  }));
  const start = h("button", { className: "main" }, T.start);
  const onsubmit = guarded(line, async () => {
    start.disabled = true;
    try {
      const told = { folder: folder.value, name: name.value, ...await model.values(), ...tiers.values() };
      go((await post("collections", {}, told)).key, "search");
    } finally {
      start.disabled = false;
    }
  });
  return h(
    "form", { className: "form", onsubmit },
    h("h2", {}, T.newCollection), h("div", { className: "row" }, field(T.folder, folder), choose), field(T.name, name),
    model.element, tiers.element, h("p", {}, start), line,
  );
}
