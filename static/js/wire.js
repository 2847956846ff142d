// The browser's end of spinlab/live/streaming/stream.py: one request at a time, for all the components of a lab.

const ARRAYS = {
  float32: Float32Array, int32: Int32Array, int16: Int16Array, int8: Int8Array, uint16: Uint16Array, uint8: Uint8Array,
};
const PATIENCE = 20_000; // ms for a reply, before the connection counts as lost
const SLOWEST_LINK = 4; // bytes a millisecond: a long request is given longer
const MOST_COMMANDS = 16;

const wires = new Map();

/** Feeds the components of this stream from something other than a server, as a replay's tape does. */
export const standIn = (stream, wire) => wires.set(stream, wire);

/**
 * Calls `handler` with the sections that the component's feed has put.
 * With `whenShown`, the feed rests while `el` is not displayed.
 */
export function subscribe(model, el, handler, { whenShown = false } = {}) {
  const { stream, source, socket } = model.channel;
  if (!wires.has(stream)) wires.set(stream, new Wire(stream, socket));
  const wire = wires.get(stream);
  const view = wire.add({ model, el, handler, source, whenShown });
  return { wire, send: (...command) => wire.send(view, ...command), wake: () => wire.ask() };
}

/** Its events: "reply", "failed" with the server's words, and "lost" when a connection has ended. */
class Wire extends EventTarget {
  #views = new Map();
  #count = 0;
  #commands = [];
  #link = null;
  #timer = 0;
  #askedAt = 0;
  #isWaiting = false;
  #isWanted = false;
  #isHeld = false;

  constructor(stream, socket) {
    super();
    Object.assign(this, { stream, socket });
    document.addEventListener("visibilitychange", () => this.ask());
  }

  add(view) {
    const name = String(++this.#count);
    // Panel may render a view again, without saying that the old one is gone.
    for (const [other, { model }] of this.#views) if (model === view.model) this.#remove(other);
    this.#views.set(name, view);
    view.listener = (message) => message?.wire && this.#link?.hear?.(message);
    view.model.on("msg:custom", view.listener);
    view.model.on("remove", () => this.#remove(name));
    if (view.whenShown) (view.observer = new ResizeObserver(() => view.isHidden && this.ask())).observe(view.el);
    setTimeout(() => this.ask()); // after the others that are being rendered
    return name;
  }

  send(...command) {
    this.#commands.push(command);
    this.ask();
  }

  /** While it is held nothing is asked, and so nothing is computed. */
  hold(isHeld) {
    this.#isHeld = isHeld;
    this.ask();
  }

  ask() {
    this.#isWanted = this.#isWaiting;
    if (this.#isWaiting) return;
    clearTimeout(this.#timer);
    const views = [...this.#views];
    if (!views.length || this.#isHeld || (document.hidden && !this.#commands.length)) return;
    if (!views.some(([, { el }]) => el.isConnected)) return this.#later(250);
    for (const [, view] of views) view.isHidden = view.whenShown && !view.el.getClientRects().length;
    const request = JSON.stringify({
      views: Object.fromEntries(views.map(([name, { source }]) => [name, source])),
      hidden: views.filter(([, { isHidden }]) => isHidden).map(([name]) => name),
      commands: this.#commands.splice(0, MOST_COMMANDS),
    });
    [this.#isWaiting, this.#askedAt] = [true, performance.now()];
    this.#timer = setTimeout(() => this.#lose(), PATIENCE + request.length / SLOWEST_LINK);
    this.#link ??= this.socket ? this.#ownSocket() : this.#throughPanel();
    this.#link.send(request);
  }

  #remove(name) {
    const view = this.#views.get(name);
    if (!view) return;
    view.observer?.disconnect();
    view.model.off("msg:custom", view.listener);
    this.#views.delete(name);
    if (this.#views.size && this.#link?.carrier !== view.model) return;
    this.#disconnect();
    this.#later(0);
  }

  #ownSocket() {
    const socket = new WebSocket(new URL(this.socket, document.baseURI).href.replace(/^http/, "ws"));
    const opened = new Promise((resolve) => (socket.onopen = resolve)).then(() => socket.send(this.stream));
    socket.binaryType = "arraybuffer";
    socket.onmessage = ({ data }) => (data.byteLength ? this.#receive(data) : this.ask());
    socket.onclose = () => this.#lose();
    return {
      send: (request) => opened.then(() => socket.send(request)),
      close: () => Object.assign(socket, { onmessage: null, onclose: null }).close(),
    };
  }

  #throughPanel() {
    const wire = crypto.getRandomValues(new Uint32Array(3)).join("-");
    const carrier = [...this.#views.values()][0].model;
    let last = null; // a component that is shown twice hears each message twice
    return {
      carrier,
      send: (request) => carrier.send_msg({ wire, request }),
      hear: (message) => {
        if (message.wire !== wire || message === last) return;
        last = message;
        if (message.reply) this.#receive(message.reply);
        else this.ask();
      },
    };
  }

  async #receive(bytes) {
    const link = this.#link;
    if (new DataView(bytes).getUint32(0) === 0) bytes = await inflated(bytes.slice(4));
    if (link !== this.#link) return;
    clearTimeout(this.#timer);
    const { views = {}, wait = 5, lost, failed } = unpack(bytes);
    if (lost) return this.#lose();
    for (const [name, sections] of Object.entries(views)) {
      try {
        this.#views.get(name)?.handler(sections);
      } catch (error) {
        reportError(error); // one component's fault must not stop the others
      }
    }
    this.#isWaiting = false;
    this.dispatchEvent(new CustomEvent(failed ? "failed" : "reply", { detail: failed }));
    // The wait counts from the request. A part is always kept, so that a slow browser has time to draw.
    const rest = Math.max(1000 * wait - (performance.now() - this.#askedAt), 10);
    if (!this.#isWaiting) this.#later(this.#commands.length || this.#isWanted ? 0 : rest);
  }

  #lose() {
    this.#disconnect();
    this.#later(2000);
    this.dispatchEvent(new Event("lost"));
  }

  #disconnect() {
    this.#link?.close?.();
    [this.#link, this.#isWaiting] = [null, false];
  }

  #later(delay) {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.ask(), delay);
  }
}

const inflated = (bytes) => new Response(new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"))).arrayBuffer();

export function unpack(bytes) {
  const arrays = 4 + new DataView(bytes).getUint32(0, true);
  return JSON.parse(new TextDecoder().decode(bytes.slice(4, arrays)), (_, value) =>
    value?.$array ? new ARRAYS[value.$array](bytes.slice(arrays + value.start, arrays + value.end)) : value,
  );
}
