// The browser's end of the protocol in spinlab/dashboard/connection.py: one request at a time.

import { stored } from "./dom.js";
import { banner, clearRefusals } from "./notices.js";

const ARRAYS = { float32: Float32Array, int16: Int16Array, uint8: Uint8Array };
const PATIENCE = 20_000; // ms for a reply, before the connection counts as lost
const MOST_COMMANDS = 16;
const RESUME = "spinlab-resume";

const handlers = new Map();
let model = null;
let key = "";
let commands = [];
let timer = 0;
let askedAt = 0;
let isWaiting = false;
let isOver = false;
let touched = false;
let isIdle = false;

/** Calls `handler` with each section of this name. The name "reply" stands for the end of a reply. */
export function on(name, handler) {
  handlers.set(name, [...(handlers.get(name) ?? []), handler]);
}

export function send(...command) {
  clearRefusals();
  commands.push(command);
  ask();
}

export function connect() {
  banner("");
  timer = setTimeout(
    () => banner("Cannot connect. If you use another name for the server, it must be started with --origin and that name."),
    10_000,
  );
  if (globalThis.spinlabModel) attach();
  else addEventListener("spinlab:wire", attach, { once: true });
}

function attach() {
  banner("");
  model = globalThis.spinlabModel;
  model.on("msg:custom", receive);
  for (const page of Bokeh.documents) page.on_event("connection_lost", recover);
  document.addEventListener("visibilitychange", ask);
  for (const kind of ["pointermove", "pointerdown", "keydown"]) {
    addEventListener(kind, () => {
      touched = true;
      if (isIdle) ask();
    });
  }
  addEventListener("pagehide", () => isOver || model.send_msg('{"bye":true}'));
  addEventListener("pageshow", (event) => event.persisted && location.reload());
  ask();
}

function ask() {
  if (!model || isWaiting || isOver) return;
  clearTimeout(timer);
  if (document.hidden) return;
  const request = { commands: commands.splice(0, MOST_COMMANDS), touched };
  if (!key) request.hello = { query: location.search, resume: stored("sessionStorage", RESUME) ?? "" };
  [isWaiting, touched, askedAt] = [true, false, performance.now()];
  timer = setTimeout(recover, PATIENCE);
  model.send_msg(JSON.stringify(request));
}

function receive(bytes) {
  clearTimeout(timer);
  const sections = unpack(bytes);
  if (sections.lost) return recover();
  if (sections.refused) {
    banner(`${sections.refused} Trying again shortly.`);
    isWaiting = false;
    timer = setTimeout(ask, 5000);
    return;
  }
  if (sections.key) {
    key = sections.key;
    stored("sessionStorage", RESUME, "");
  }
  isIdle = sections.idle ?? isIdle;
  banner(isIdle ? "Paused, since nobody has touched this tab for a while. Move the pointer to go on." : "");
  try {
    for (const [name, content] of [...Object.entries(sections), ["reply", sections]]) {
      for (const handler of handlers.get(name) ?? []) handler(content);
    }
  } finally {
    isWaiting = false;
    // The wait counts from the request. Half of it is always kept, so that a slow server gets asked less.
    const wait = 1000 * sections.wait - (performance.now() - askedAt);
    timer = setTimeout(ask, commands.length || sections.download ? 0 : Math.max(wait, 500 * sections.wait));
  }
}

function unpack(bytes) {
  const arrays = 4 + new DataView(bytes).getUint32(0, true);
  return JSON.parse(new TextDecoder().decode(bytes.slice(4, arrays)), (_, value) =>
    value?.$array ? new ARRAYS[value.$array](bytes.slice(arrays + value.start, arrays + value.end)) : value,
  );
}

/** Waits for the server and loads the page again, which takes up the tab if the server still has it. */
async function recover() {
  if (isOver) return;
  isOver = true;
  banner("The connection to the server was lost. Trying again…");
  for (;;) {
    try {
      const probe = await fetch(import.meta.url, { method: "HEAD", cache: "no-store", signal: AbortSignal.timeout(3000) });
      if (probe.status < 500) break;
    } catch {
      // Still away.
    }
    await new Promise((resolve) => setTimeout(resolve, 1000 + 1000 * Math.random()));
  }
  if (key) stored("sessionStorage", RESUME, key);
  location.reload();
}
