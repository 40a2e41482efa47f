// A collection's folders, transcripts, spelling and model.
import { button, errorLine, guarded, h, own, quiet } from "./dom.js";
import { languageFields, modelFields, tierFields } from "./fields.js";
import { chooseFolder } from "./folders.js";
import { refresh } from "./places.js";
import { post } from "./server.js";
import { T } from "./texts.js";

export function settingsView({ key, collection }) {
  const { folders, failed, model, trial } = collection;

  // Returns a section whose buttons show their errors within it.
  function section(title, build) {
    const line = errorLine();
    const act = (action, getValues = () => ({})) => guarded(line, async (chosen) => {
      await post(`job/${action}`, { c: key }, await getValues(chosen));
      if (action === "forget") location.hash = "#/";
      else refresh();
    });
    return h("section", { className: "form card" }, title && h("h2", {}, title), build(act), line);
  }

  const [tiers, language, other] = [tierFields(() => folders, collection.tiers), languageFields(model ?? {}), modelFields(model ?? {})];
  return h(
    "div", {},
    trial && section(T.trial, (act) => [comparison(trial.results), row(button(T.accept, act("accept"), "main"), button(T.decline, act("decline")))]),
    section(T.folders, (act) => [
      h("ul", {}, folders.map((folder) => h("li", {}, own(folder)))), quiet(T.updateHint),
      row(button(T.update, act("update"), "main"), button(T.addFolder, () => chooseFolder(folders[0], act("update", (folder) => ({ folder }))))),
      failed.length && [h("h3", {}, T.failed), h("ul", { id: "failed" }, failed.map((reason) => h("li", {}, own(reason))))],
    ]),
    section(T.transcripts, (act) => [tiers.element, row(button(T.readTranscripts, act("update", () => ({ tiers: tiers.values().tiers ?? [] }))))]),
    model?.kind === "universal" && section(T.spelling, (act) => [language.element, row(button(T.apply, act("respell", language.values)))]),
    section(T.model, (act) => [
      model && quiet(T.nowModel(T.kinds[model.kind], model.source)), quiet(T.trainHint), row(button(T.train, act("train"))),
      h("details", { open: !model }, h("summary", {}, T.otherModel), other.element, row(button(T.start, act("try", other.values)))),
    ]),
    section("", (act) => [row(button(T.forget, act("forget"))), quiet(T.forgetHint)]),
  );
}

const row = (...children) => h("p", { className: "row" }, children);

function comparison(results) {
  if (!results.length) return quiet(T.noComparison);
  const percent = (share) => `${Math.round(100 * share)}%`;
  const cell = (estimate, format) => h("td", {}, estimate ? T.range(...estimate.map(format)) : "");
  const rows = results.map(({ figures }, at) => h(
    "tr", {}, h("th", { scope: "row" }, T.sides[at]),
    cell(figures.mean_average_precision, (value) => value.toFixed(2)), cell(figures.found, percent), cell(figures.right, percent),
  ));
  return [
    h("div", { className: "wide" }, h("table", { id: "comparison" }, h("tr", {}, T.comparison.map((name) => h("th", { scope: "col" }, name))), rows)),
    results.map((result, at) => result.knows_the_text && quiet(T.flattered(T.sides[at]))),
  ];
}
