// Takes in the files of spinlab/dashboard/toolbar/downloads.py.

import { saveCsv } from "./csv.js";
import { button, download } from "./dom.js";
import { announceAction, progressNotice } from "./notices.js";
import { applyTheme } from "./theme.js";
import { subscribe } from "./wire.js";

export function render({ model, el }) {
  applyTheme(model, el);
  const save = receiveFiles(model, el, saveFile);
  el.append(button(model.label, { symbol: "save", hint: model.description, onclick: () => save("") }));
}

export async function saveFile(blob, name) {
  if (name.endsWith(".csv")) saveCsv(await blob.text(), name);
  else download(blob, name);
}

/** Returns the function that asks for a file. `deliver` is given its blob and name, and `list` what is on offer. */
export function receiveFiles(model, el, deliver, list = () => {}) {
  let [pieces, progress] = [[], null];
  let recording = null;
  const showRecording = (share) => {
    if (share !== null) return (recording ??= progressNotice("Recording the replay…", () => send("cancel"))).show(share);
    recording?.end();
    recording = null;
  };
  const reset = () => {
    progress?.end();
    [pieces, progress] = [[], null];
  };
  const { send, wake, wire } = subscribe(model, el, (sections) => {
    if (sections.choices) list(sections.choices);
    if ("recording" in sections) showRecording(sections.recording);
    if (!sections.download) return;
    const { name, piece, sent, size } = sections.download;
    pieces.push(piece);
    if (sent < size) {
      (progress ??= progressNotice(`Saving ${name}…`)).show(sent / size);
      return wake();
    }
    deliver(new Blob(pieces), name);
    reset();
  });
  wire.addEventListener("lost", () => [reset(), showRecording(null)]);
  return (what) => {
    announceAction();
    send("save", what, model.channel.socket ? location.origin + location.pathname : "");
  };
}
