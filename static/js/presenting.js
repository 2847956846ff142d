// The Present and Join buttons, and their dialogs with a QR code.

import { saveTallies } from "./audience.js";
import { pageAddress } from "./connection.js";
import { button, dialog, element } from "./dom.js";
import { notify } from "./notices.js";
import { applyTheme } from "./theme.js";
import { subscribe } from "./wire.js";

const followersText = (count) => (count === 1 ? "1 follower" : `${count} followers`);

export function render({ model, el }) {
  applyTheme(model, el);
  const [toFollow, toJoin] = [invitation(), invitation()];
  const count = element("span", { className: "grow", role: "status" });
  const stop = button("Stop presenting", { onclick: () => (send("stop"), presenting.close()) });
  const presenting = dialog(
    "Follow this tab",
    toFollow.view,
    element("p", { className: "muted" }, "Whoever opens the link sees your run, lesson and changes live. Only this tab steers."),
    element("div", { className: "row" }, count, stop, button("Done", { look: "primary", onclick: () => presenting.close() })),
  );
  const joining = dialog("Join the class", toJoin.view);
  const present = button("Present", {
    symbol: "present",
    look: "bare tight",
    hint: "Get a link and a QR code with which a class follows this tab.",
    onclick: () => (send("present", pageAddress()), presenting.showModal()),
  });
  const join = button("Join", {
    symbol: "code",
    look: "bare tight",
    hint: "Show the address and QR code for the class.",
    hidden: true,
    onclick: () => (send("join"), joining.showModal()),
  });
  el.append(element("div", { className: "buttons" }, present, join), presenting, joining);

  const { send } = subscribe(model, el, (sections) => {
    if (sections.buttons) {
      const [role, canJoin] = sections.buttons;
      present.ariaPressed = role === "presenter" ? "true" : null;
      present.hidden = role === "follower";
      join.hidden = !canJoin;
      if (role !== "presenter") toFollow.view.replaceChildren();
    }
    if (sections.invitation) toFollow.show(sections.invitation);
    if (sections.last_tallies) {
      const extra = button("Save the tallies", { onclick: () => saveTallies(sections.last_tallies) });
      notify("The presentation is over.", { extra, seconds: 0 });
    }
    if (sections.join) toJoin.show(sections.join);
    if ("followers" in sections) count.textContent = followersText(sections.followers);
  });
}

function invitation() {
  const view = element("div", { className: "invitation" });
  const show = ({ address, code }) => {
    const isLocal = /^(localhost|127\.[\d.]+|\[::1\])$/.test(new URL(address).hostname);
    const warning = ["Only this machine can open it. For a class, start with ", element("code", {}, "spinlab serve --classroom")];
    view.replaceChildren(
      element("img", { src: code, alt: "QR code of the address" }),
      element("a", { href: address, target: "_blank", rel: "noopener" }, address),
      ...(isLocal ? [element("p", { className: "alarm" }, ...warning)] : []),
    );
  };
  return { view, show };
}
