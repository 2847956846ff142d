// Sends a file to spinlab/dashboard/toolbar/uploads.py, each piece when the last has arrived.

import { button, element } from "./dom.js";
import { announceAction, notify, progressNotice } from "./notices.js";
import { applyTheme } from "./theme.js";
import { subscribe } from "./wire.js";

// Frames wait behind a piece, so its size follows the speed of the link.
const [SMALLEST, LARGEST] = [2 ** 13, 2 ** 18]; // bytes
const PIECE_TIME = 400; // ms

export function render({ model, el }) {
  applyTheme(model, el);
  let [count, upload] = [0, null];
  const end = (problem) => {
    if (upload && problem) notify(`'${upload.file.name}' was not opened. ${problem}`, { refusal: true });
    upload?.progress.end();
    upload = null;
  };
  const { send, wire } = subscribe(model, el, ({ upload: { number, received } }) => {
    if (number !== upload?.number) return;
    if (received === null) return end();
    const { file, progress, piece, sentAt } = upload;
    progress.show(received / file.size || 0);
    if (received >= file.size) return;
    const fitting = sentAt ? (piece * PIECE_TIME) / (performance.now() - sentAt) : piece;
    Object.assign(upload, { piece: Math.round(Math.max(SMALLEST, Math.min(fitting, 2 * piece, LARGEST))), sentAt: performance.now() });
    const reader = new FileReader();
    reader.onload = () => number === upload?.number && send("receive", number, reader.result.split(",").at(-1));
    reader.onerror = () => {
      if (number !== upload?.number) return;
      end("It could not be read.");
      send("close");
    };
    reader.readAsDataURL(file.slice(received, received + upload.piece));
  });
  wire.addEventListener("lost", () => end("The connection dropped."));

  // iOS greys out every file when it does not know the type that is asked for.
  const input = element("input", { id: "file", type: "file", accept: navigator.maxTouchPoints ? "" : ".nc", hidden: true });
  input.onchange = () => {
    const [file] = input.files;
    if (!file) return;
    end();
    announceAction();
    upload = { file, number: ++count, piece: 2 * SMALLEST, sentAt: 0, progress: progressNotice(`Opening '${file.name}'…`) };
    send("begin", count, file.name, file.size);
    input.value = "";
  };
  el.append(button("Open", { symbol: "open", look: "bare tight", hint: "Open a saved run or study.", onclick: () => input.click() }), input);
}
