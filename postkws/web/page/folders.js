// Lets the user choose a folder of this computer, which a browser alone cannot name.
import { button, errorLine, fill, guarded, h, own, quiet, showDialog, textBox } from "./dom.js";
import { get } from "./server.js";
import { T } from "./texts.js";

export function chooseFolder(start, onChosen) {
  const [path, list, holds, line] = [textBox({ id: "path", ariaLabel: T.path, dir: "ltr" }), h("ul", { className: "folders" }), quiet(), errorLine()];
  const show = guarded(line, async (asked) => {
    const folder = await get("folders", { path: asked });
    const item = (text, target) => h("li", {}, button(own(text), () => show(target)));
    path.value = folder.path;
    holds.textContent = T.holds(folder.recordings, folder.transcripts);
    fill(list, folder.above.map((target) => item(T.up(target), target)), folder.folders.map(([name, target]) => item(name, target)));
  });
  const onsubmit = (event) => {
    event.preventDefault();
    show(path.value);
  };
  const choose = button(T.chooseThis, () => {
    dialog.close();
    onChosen(path.value);
  }, "main");
  const dialog = showDialog(
    T.folder, h("form", { className: "row", onsubmit }, path, h("button", {}, T.goTo)), line, list, holds,
    h("p", { className: "row" }, choose, button(T.close, () => dialog.close())),
  );
  show(start);
}
