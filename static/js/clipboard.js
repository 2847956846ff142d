import { element } from "./dom.js";
import { notify } from "./notices.js";

/** `within` must not be inert: an open dialog, if there is one. */
export async function copy(text, confirmation, within) {
  let isCopied = true;
  try {
    await navigator.clipboard.writeText(text);
  } catch {
    // A classroom's plain http has no clipboard API.
    const [focused, field] = [within.getRootNode().activeElement, element("textarea", { value: text, className: "unseen" })];
    within.append(field);
    field.select();
    isCopied = document.execCommand("copy");
    field.remove();
    focused?.focus({ preventScroll: true });
  }
  notify(isCopied ? confirmation : "The browser did not allow copying. Select the text and copy it yourself.", { seconds: 4 });
}
