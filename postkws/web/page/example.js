// Spoken examples: from the microphone, from a chosen file, or from one that is dropped.
import { button, guarded, h } from "./dom.js";
import { upload } from "./server.js";
import { T } from "./texts.js";

const MAX_RECORDED_MS = 5000;

// onExample gets the name by which postkws knows the sound, and a name for people.
export function exampleControls(dropZone, line, onExample) {
  const use = guarded(line, async (file) => onExample(await upload(file), file.name.replace(/\.\w+$/, "")));
  const picker = h("input", { type: "file", accept: "audio/*,video/*", hidden: true, id: "example" });
  picker.onchange = () => picker.files[0] && use(picker.files[0]);
  dropZone.ondragover = (event) => event.preventDefault();
  dropZone.ondrop = (event) => {
    event.preventDefault();
    if (event.dataTransfer.files[0]) use(event.dataTransfer.files[0]);
  };
  let recorder = null;
  const record = button(T.record, guarded(line, async () => {
    if (recorder?.state === "recording") return recorder.stop();
    const stream = await navigator.mediaDevices.getUserMedia({ audio: true }).catch(() => { throw new Error(T.noMicrophone); });
    const own = recorder = new MediaRecorder(stream);
    own.ondataavailable = ({ data }) => {
      for (const track of stream.getTracks()) track.stop();
      record.textContent = T.record;
      use(new File([data], `${T.spoken(new Date().toLocaleString("sv"))}.webm`));
    };
    own.start();
    record.textContent = T.recording;
    setTimeout(() => own.stop(), MAX_RECORDED_MS);
  }));
  record.id = "record";
  return [record, button(T.exampleFile, () => picker.click()), picker];
}
