// Groups of fields that a new collection and its settings share. Each has an element and values().
import { button, errorLine, field, fill, guarded, h, own, quiet, textBox } from "./dom.js";
import { chooseFolder } from "./folders.js";
import { get, post, upload } from "./server.js";
import { T } from "./texts.js";

let numLists = 0;

export function languageFields({ language = "", rules = "" } = {}) {
  const names = h("datalist", { id: `languages-${++numLists}` });
  const name = textBox({ name: "language", value: language });
  name.setAttribute("list", names.id);
  const fitting = async () => (await get("languages", { name: name.value.trim() })).languages;
  const labelOf = ([code, text]) => `${text} (${code})`;
  name.oninput = async () => fill(names, (await fitting().catch(() => [])).map((one) => h("option", { value: labelOf(one) })));

  async function code() {
    const typed = name.value.trim();
    const picked = typed.match(/\(([\w-]+)\)$/)?.[1];
    if (!typed || typed === language || (picked && picked.length <= 3)) return picked ?? typed;
    const exact = (await fitting()).find((one) => one.some((part) => part.replace(/ \(.*/, "").toLowerCase() === typed.toLowerCase()));
    if (!exact) throw new Error(T.pickLanguage);
    name.value = labelOf(exact);
    return exact[0];
  }

  const [ruleBox, words, text] = [textBox({ name: "rules", value: rules, dir: "ltr" }), textBox({ name: "tried" }), h("input", { type: "file", accept: ".txt,text/plain" })];
  const [readings, line] = [h("ul", { className: "readings", ariaLive: "polite" }), errorLine()];
  const showSounds = guarded(line, async () => {
    const tried = await post("sounds", {}, { language: await code(), rules: ruleBox.value, words: words.value });
    const said = (sounds) => Array.isArray(sounds) ? sounds.map((units) => `/${units}/`).join(", ") : sounds;
    fill(readings, tried.words.map(([word, sounds]) => h("li", {}, h("strong", {}, own(word)), " ", own(said(sounds)))));
  });
  words.onkeydown = (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    showSounds();
  };
  const spelling = h("div", { className: "form" }, h("div", { className: "row" }, field(T.tryWords, words), button(T.showSounds, showSounds)), readings, line, field(T.rules, ruleBox, T.rulesHint), field(T.text, text));
  return {
    element: h("div", { className: "form" }, field(T.languageName, name, T.languageHint), names, spelling),
    spelling,
    values: async () => ({ language: await code(), rules: ruleBox.value, text: text.files[0] ? await upload(text.files[0]) : "" }),
  };
}

export function modelFields(known) {
  const language = languageFields(known);
  const kind = h("select", { name: "kind" }, Object.entries(T.kinds).map(([value, text]) => h("option", { value }, text)));
  const [source, label] = [textBox({ name: "source", dir: "ltr" }), h("span")];
  const sourceRow = h("div", { className: "row", hidden: true }, field(label, source), button(T.choose, () => chooseFolder("", (path) => { source.value = path; })));
  kind.onchange = () => {
    label.textContent = T.sources[kind.value];
    sourceRow.hidden = kind.value === "universal";
    language.spelling.hidden = kind.value !== "universal";
    language.element.hidden = kind.value === "trained";
  };
  return {
    element: h("div", { className: "form" }, field(T.model, kind), sourceRow, language.element),
    values: async () => ({ ...await language.values(), model: kind.value === "universal" ? "universal" : source.value }),
  };
}

export function tierFields(getFolders, chosen) {
  const [wanted, list, line] = [h("input", { type: "checkbox", name: "transcripts", checked: Boolean(chosen) }), h("div"), errorLine()];
  const update = guarded(line, async () => {
    fill(list);
    if (!wanted.checked || !getFolders().some(Boolean)) return;
    const { tiers } = await post("tiers", {}, { folders: getFolders() });
    const named = tiers.filter(([name]) => name);
    const boxes = named.map(([value, sample]) => {
      const box = h("input", { type: "checkbox", value, checked: named.length === 1 || Boolean(chosen?.includes(value)) });
      return h("label", { className: "tick" }, box, h("strong", {}, own(value)), " ", h("small", {}, own(sample)));
    });
    fill(list, !tiers.length && quiet(T.noTranscripts), named.length > 1 && quiet(T.tiersHint), boxes);
  });
  wanted.onchange = update;
  update();
  return {
    element: h("div", {}, h("label", { className: "tick" }, wanted, T.useTranscripts), list, line),
    update,
    values: () => ({ tiers: wanted.checked ? [...list.querySelectorAll(":checked")].map((box) => box.value) : null }),
  };
}
