// The page's tie to its tab: the address bar, going on after a reload, the idle pause, and the banner.

import { element, stored } from "./dom.js";
import { applyTheme } from "./theme.js";
import { subscribe } from "./wire.js";

const ADDRESS_EVERY = 400; // ms; Safari throws after 100 changes in 30 s
const BANNERS = {
  lost: "The connection to the server was lost. Trying again…",
  failed: "",
  idle: "Paused, since nobody has touched this tab for a while. Move the pointer to go on.",
  crowded: "The server is busy, so everyone gets fewer frames. The results are the same.",
};

let link = { problem: "There is no link yet: the page is still connecting." };
let server = {};

/** { url }, or { problem } if no link can hold this run. */
export function currentLink() {
  return link.query ? { url: pageAddress() + link.query } : { problem: link.problem };
}

/** On the lecturer's own laptop the address is localhost, which is no use to the class. */
export const pageAddress = () => server.join || location.origin + location.pathname;

export function render({ model, el }) {
  applyTheme(model, el);
  const banner = element("div", { id: "banner", role: "status" });
  const states = {};
  const show = (changed) => {
    const state = Object.keys(BANNERS).find((name) => Object.assign(states, changed)[name]) ?? "";
    if (state === banner.className) return;
    banner.className = state;
    banner.replaceChildren(...(state ? [element("p", {}, BANNERS[state] || states[state])] : []));
  };
  document.getElementById("banner")?.remove(); // connecting.html's
  el.append(banner);

  let idleSeconds = null;
  const { wire, send } = subscribe(model, el, (sections) => {
    server = sections.server ?? server;
    link = sections.link ?? link;
    if (sections.link && server.key) showAddress();
    if ("crowded" in sections) show({ crowded: sections.crowded });
    if ("idle" in sections) idleSeconds = sections.idle;
  });
  const earlier = history.state?.spinlab ?? "";
  send("hello", earlier, howItEnded(earlier));

  let touchedAt = Date.now();
  wire.addEventListener("reply", () => {
    show({ failed: "", idle: idleSeconds !== null && Date.now() - touchedAt > 1000 * idleSeconds });
    if (states.idle) wire.hold(true);
  });
  for (const kind of ["pointermove", "pointerdown", "keydown", "visibilitychange"]) {
    addEventListener(kind, () => {
      touchedAt = Date.now();
      if (states.idle && !states.lost) show({ idle: false }), wire.hold(false);
    }, true);
  }
  wire.addEventListener("failed", ({ detail }) => show({ failed: detail }));

  let isLeaving = false;
  const recover = async () => {
    if (states.lost || isLeaving || !server.key) return;
    show({ lost: true });
    wire.hold(true);
    await serverIsBack();
    location.reload();
  };
  wire.addEventListener("lost", () => (server.key ? recover() : cannotConnect(show)));
  model.document?.on_event("connection_lost", recover);
  addEventListener("pagehide", () => {
    isLeaving = true;
    if (server.key) stored("sessionStorage", `spinlab-${server.key}`, states.lost ? "dropped" : "left");
  });
  addEventListener("pageshow", (event) => event.persisted && location.reload());
}

/** A duplicated tab has the same history as its original, but no note that the page was left. */
function howItEnded(key) {
  const wasReloaded = document.wasDiscarded || performance.getEntriesByType("navigation")[0]?.type === "reload";
  return stored("sessionStorage", `spinlab-${key}`) || (wasReloaded ? "left" : "");
}

let addressTimer = 0;
let isAddressStale = false;

function showAddress() {
  isAddressStale = Boolean(addressTimer);
  if (addressTimer) return;
  const address = location.pathname + link.address;
  if (history.state?.spinlab === server.key && address === location.pathname + location.search) return;
  addressTimer = setTimeout(() => {
    addressTimer = 0;
    if (isAddressStale) showAddress();
  }, ADDRESS_EVERY);
  history.replaceState({ spinlab: server.key }, "", address + location.hash);
}

function cannotConnect(show) {
  show({ failed: "Cannot connect for frames. A proxy must pass on websockets for every path of this page." });
}

/** Waits until the tab is looked at, too: a hidden one would only take a place. */
async function serverIsBack() {
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, 300 + 1200 * Math.random()));
    if (document.hidden) continue;
    try {
      const probe = await fetch("health", { cache: "no-store", signal: AbortSignal.timeout(3000) });
      if (probe.status < 500) return;
    } catch {
      // Still away.
    }
  }
}
