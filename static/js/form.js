// The browser's side of spinlab/dashboard/base/form.py.

import { element, watch } from "./dom.js";
import { arrange } from "./layouts.js";
import { applyTheme } from "./theme.js";
import { render as renderWidget } from "./widgets.js";

/** Stands in for the model of one widget or group. */
class Part {
  #listeners = [];

  constructor(form, place, appearance) {
    Object.assign(this, appearance, { form, place });
  }

  on(names, listener) {
    if (names === "remove") this.form.on(names, listener);
    else this.#listeners.push([[names].flat(), listener]);
  }

  send_msg(request) {
    this.form.send_msg({ place: this.place, request });
  }

  update(appearance) {
    const changed = Object.keys(appearance).filter((name) => String(appearance[name]) !== String(this[name]));
    Object.assign(this, appearance);
    this.tell(changed);
  }

  tell(events, detail) {
    for (const [names, listener] of this.#listeners) if (names.some((name) => events.includes(name))) listener(detail);
  }
}

export function render({ model, el }) {
  const parts = JSON.parse(model.appearances).map((appearance, place) => new Part(model, place, appearance));
  const others = model.get_child("others");
  const show = (text) => JSON.parse(text).forEach((appearance, place) => parts[place].update(appearance));
  model.on("appearances", () => show(model.appearances));
  model.on("msg:custom", ([place, text]) => (place === null ? show(text) : parts[place].tell(["msg:custom"], text)));
  if (model.checks_back) checkBack(model, el);

  const made = ({ heading, other, place, parts: members }) => {
    if (heading !== undefined) return element(heading ? "h2" : "div", { className: "eyebrow" }, heading);
    if (other !== undefined) return others[other];
    return members ? group(parts[place], members.map(made)) : widget(parts[place]);
  };
  arrange(model, el, JSON.parse(model.outline).map(made));
}

/** A busy kernel is asked only now and then, so that questions do not pile up. */
function checkBack(model, el) {
  let unanswered = 0;
  model.on("msg:custom", () => (unanswered = 0));
  const timer = setInterval(() => el.isConnected && unanswered++ % 10 === 0 && model.send_msg({ place: null }), 1000);
  model.on("remove", () => clearInterval(timer));
}

/** That of a slot is drawn when Python has made it. */
function widget(part) {
  const el = element("div");
  el.dataset.widget = part.setting;
  watch(part, ["visible"], () => {
    if (part.visible && !el.firstChild) renderWidget({ model: part, el });
    el.hidden = !part.visible;
  });
  return el;
}

function group(part, members) {
  const el = element("div", { className: part.look }, ...members);
  applyTheme(part, el);
  el.classList.add("group");
  if (!part.title) return el;
  el.classList.add("folded");
  const details = element("details", { className: "group" }, element("summary", {}, part.title), el);
  watch(part, ["open"], () => (details.open ||= part.open));
  if (el.matches(".dropdown")) closeWhenLeft(details);
  return details;
}

/** For one that lies over the plots. Its button has done its work, too. */
function closeWhenLeft(details) {
  addEventListener("pointerdown", (event) => (details.open &&= event.composedPath().includes(details)));
  const close = () => {
    details.open = false;
    details.firstChild.focus();
  };
  details.addEventListener("keydown", ({ key }) => key === "Escape" && close());
  details.addEventListener("click", ({ target }) => target.closest("button") && close());
}
