// Saving, opening and copying.

import { $, constants, element } from "./dom.js";
import { notify } from "./notices.js";
import { on, send } from "./wire.js";

let pieces = [];
let opening = null;

export const actions = {
  save: (what) => send("save", what),
  open: () => $("#file").click(),
  // On the lecturer's own laptop the address is localhost, which is no use to the class.
  copy_link: () => copy(constants.join ? constants.join + location.search : location.href, "The link is copied."),
  copy_script: () => copy($("#script-text").textContent, "The script is copied."),
};

export function download(blob, name) {
  const href = URL.createObjectURL(blob);
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

async function copy(text, confirmation) {
  let isCopied = true;
  try {
    await navigator.clipboard.writeText(text);
  } catch {
    // A classroom's plain http has no clipboard API.
    const [focused, field] = [document.activeElement, element("textarea", { value: text, className: "unseen" })];
    ($("dialog[open]") ?? document.body).append(field);
    field.select();
    isCopied = document.execCommand("copy");
    field.remove();
    focused.focus();
  }
  notify(isCopied ? confirmation : "The browser did not allow copying. Select the text and copy it yourself.", { seconds: 4 });
}

on("download", async ({ name, piece, last }) => {
  pieces.push(piece);
  if (!last) return;
  const blob = new Blob(pieces);
  pieces = [];
  if (!name.endsWith(".py")) return download(blob, name);
  $("#script-text").textContent = await blob.text();
  $("#script").showModal();
  actions.copy_script();
});

$("#file").addEventListener("change", ({ target }) => {
  if (!target.files.length) return;
  opening = { file: target.files[0], sent: -1 };
  send("upload", opening.file.name, opening.file.size);
  if (opening.file.size > 2e6) notify(`Opening ${opening.file.name}…`, { seconds: 4 });
  target.value = "";
});

on("upload", ({ start, end }) => {
  if (!opening || opening.sent === start) return;
  const reading = Object.assign(opening, { sent: start });
  const reader = new FileReader();
  reader.onload = () => reading === opening && send("upload_piece", reader.result.split(",").at(-1));
  reader.onerror = () => notify(`${reading.file.name} could not be read.`, { refusal: true });
  reader.readAsDataURL(opening.file.slice(start, end));
});
