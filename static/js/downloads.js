// Takes in the files of spinlab/dashboard/downloads.py.

import { button, download } from "./dom.js";
import { announceAction, progressNotice } from "./notices.js";
import { applyTheme } from "./theme.js";
import { subscribe } from "./wire.js";

export function render({ model, el }) {
  applyTheme(model, el);
  const save = receiveFiles(model, el, download);
  el.append(button(model.label, { symbol: "save", hint: model.description, onclick: () => save("") }));
}

/** Returns the function that asks for a file. `deliver` is given its blob and name. */
export function receiveFiles(model, el, deliver) {
  let [pieces, progress] = [[], null];
  const reset = () => {
    progress?.end();
    [pieces, progress] = [[], null];
  };
  const { send, wake, wire } = subscribe(model, el, ({ download: { name, piece, sent, size } }) => {
    pieces.push(piece);
    if (sent < size) {
      (progress ??= progressNotice(`Saving ${name}…`)).show(sent / size);
      return wake();
    }
    deliver(new Blob(pieces), name);
    reset();
  });
  wire.addEventListener("lost", reset);
  return (what) => {
    announceAction();
    send("save", what);
  };
}
