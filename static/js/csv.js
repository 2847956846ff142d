// Every CSV leaves the page through here, with decimal commas if the reader has asked for them.

import { download, element, hinted, stored } from "./dom.js";

const CHOICE = "spinlab-decimal-commas";
const FIELD_OR_COMMA = /"(?:[^"]|"")*"|[^,\n]+|,/g;
let hasCommas = stored("localStorage", CHOICE) === "true";

/** The box to tick. Make it afresh each time that it is shown, since any of them may change the choice. */
export function decimalCommas() {
  const box = element("input", { type: "checkbox", checked: hasCommas });
  box.onchange = () => stored("localStorage", CHOICE, String((hasCommas = box.checked)));
  hinted(box, "Write CSV as 0,5;0,25, for a spreadsheet in a language that does so.");
  return element("label", { className: "chip" }, box, element("span", {}, "Decimal commas"));
}

export function saveCsv(text, name) {
  download(new Blob([hasCommas ? text.replace(FIELD_OR_COMMA, withComma) : text], { type: "text/csv" }), name);
}

/** Rows of words and numbers. It begins with the mark by which a spreadsheet knows that ε is not two letters. */
export const csvText = (rows) => `\uFEFF${rows.map((row) => `${row.map(field).join(",")}\n`).join("")}`;

function field(value) {
  if (typeof value !== "string") return Number.isFinite(value) ? Number(value.toPrecision(7)) : "";
  const text = value.replace(/^(?=[=+\-@\t\r])/, "'"); // or a spreadsheet would run it as a formula
  return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function withComma(part) {
  if (part === ",") return ";";
  if (!Number.isNaN(Number(part))) return part.replace(".", ",");
  return part.includes(";") && !part.startsWith('"') ? `"${part}"` : part;
}
