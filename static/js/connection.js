// The page's tie to its tab: the address bar, going on after a reload, the idle pause, and the banner.

import { element, stored, watch } from "./dom.js";
import { applyTheme } from "./theme.js";
import { subscribe } from "./wire.js";

const ADDRESS_EVERY = 400; // ms; Safari throws after 100 changes in 30 s
const LONGEST_LOADING = 10_000; // ms
const BANNERS = {
  lost: "The connection to the server was lost, so changes have no effect. Trying again…",
  failed: "",
  idle: "Paused, since nobody has touched this tab for a while. Move the pointer to go on.",
  crowded: "The server is busy, so everyone gets fewer frames. The results are the same.",
};

let link = { problem: "There is no link yet: the page is still connecting." };
let server = {};
let held = [];

/** { url }, or { problem } if no link can hold this run. */
export function currentLink() {
  return link.query ? { url: pageAddress() + link.query } : { problem: link.problem };
}

/** On the lecturer's own laptop the address is localhost, which is no use to the class. */
export const pageAddress = () => server.join || location.origin + location.pathname;

export function render({ model, el }) {
  applyTheme(model, el);
  if (!globalThis.DecompressionStream) return subscribe(model, el, () => {}).wire.hold(true); // connecting.html says why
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
    held = sections.held ?? held;
    if ((sections.link || sections.held) && server.key) showAddress();
    if ("crowded" in sections) show({ crowded: sections.crowded });
    if ("idle" in sections) idleSeconds = sections.idle;
  });
  const earlier = history.state?.spinlab ?? "";
  whenLoaded(model).then(() => send("hello", earlier, howItEnded(earlier), history.state?.held ?? [], history.state?.unconfirmed ?? [], browserSecret()));
  whenLoaded(model).then(() => dispatchEvent(new Event("spinlab:loaded")));
  const unconfirmed = watchActions(wire);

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
    await serverIsBack(Boolean(model.channel.socket));
    history.replaceState({ ...history.state, unconfirmed: unconfirmed() }, "");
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

/** A random number that this browser's tabs share, so that it has one vote and a lecturer keeps the class. */
function browserSecret() {
  const name = "spinlab-browser";
  if (!stored("localStorage", name)) stored("localStorage", name, crypto.getRandomValues(new Uint32Array(4)).join("-"));
  return stored("localStorage", name) ?? "";
}

/** Nothing in the lab changes before the hello. A part of the page that never finishes must not stop the rest. */
function whenLoaded(model) {
  return new Promise((resolve) => {
    watch(model, ["is_loaded"], () => model.is_loaded && resolve());
    setTimeout(resolve, LONGEST_LOADING);
  });
}

/** Returns the function that lists what the user has done since the connection last proved to work. */
function watchActions(wire) {
  let recent = new Map();
  let older = new Map(); // a reply may answer a request from before the action, so it takes two
  addEventListener("spinlab:action", ({ detail: { what, value } }) => {
    recent.set(what, value ? `${what} = ${value}` : what || "your last click");
    wire.ask();
  });
  wire.addEventListener("reply", () => {
    older = recent;
    recent = new Map();
    if (older.size) wire.ask();
  });
  return () => [...new Map([...older, ...recent]).values()];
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
  const state = { spinlab: server.key, held };
  if (JSON.stringify(history.state) === JSON.stringify(state) && address === location.pathname + location.search) return;
  addressTimer = setTimeout(() => {
    addressTimer = 0;
    if (isAddressStale) showAddress();
  }, ADDRESS_EVERY);
  history.replaceState(state, "", address + location.hash);
}

function cannotConnect(show) {
  show({ failed: "Cannot connect for frames. A proxy must pass on websockets for every path of this page." });
}

/** Only our own answer counts, since a proxy may give any status meanwhile. A hidden tab would only take a place. */
async function serverIsBack(hasHealth) {
  const [route, field] = hasHealth ? ["health", "tabs"] : [`${location.pathname.replace(/\/$/, "")}/metadata`, "url"];
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, 300 + 1200 * Math.random()));
    if (document.hidden) continue;
    try {
      const probe = await fetch(route, { cache: "no-store", signal: AbortSignal.timeout(3000) });
      if (probe.ok && field in (await probe.json())) return;
    } catch {
      // Still away.
    }
  }
}
