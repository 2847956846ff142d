"""Chromium's part in classroom.py: the first trace, the frames that it gets, and the bytes of a visit."""

import asyncio
from contextlib import suppress
from typing import Any

from served import Server

# Counts the replies that bring a picture of the spins. `deep` looks into the components' shadow roots.
_WATCH = """globalThis.frameCount = 0;
WebSocket = class extends WebSocket {
  constructor(...given) {
    super(...given);
    if (this.url.endsWith("/frames")) this.addEventListener("message", ({ data }) => {
      frameCount += new TextDecoder().decode(data).includes('"spins":{');
    });
  }
};
globalThis.deep = (selector, within = document) => [...within.querySelectorAll("*")].flatMap((each) =>
  [...(each.matches(selector) ? [each] : []),
   ...(each.shadowRoot ? deep(selector, each.shadowRoot) : [])]);"""
_TRACING = """/[1-9]/.test(deep("#clock")[0]?.textContent ?? "")
  && deep("canvas", document.querySelector("#traces")).length"""


async def blank_page(browser: Any) -> Any:
    """With an empty cache."""
    context = await browser.new_context(viewport={"width": 1366, "height": 768})
    await context.add_init_script(_WATCH)
    return await context.new_page()


async def open_in_chromium(browser: Any, url: str, page: Any = None) -> Any:
    page = page or await blank_page(browser)
    await page.goto(url, timeout=120_000)
    await page.wait_for_function(_TRACING, timeout=120_000, polling=50)
    return page


async def bytes_of_visits(browser: Any, server: Server) -> tuple[int, int]:
    """All that the server sends, counted by a relay, for a lesson that is fully drawn and waits to be run."""
    sent = 0

    async def copy(source: asyncio.StreamReader, sink: asyncio.StreamWriter, counts: bool) -> None:
        nonlocal sent
        with suppress(OSError):
            while piece := await source.read(2**16):
                sent += len(piece) * counts
                sink.write(piece)
        sink.close()

    async def relay(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        from_server, to_server = await asyncio.open_connection("127.0.0.1", server.port)
        await asyncio.gather(copy(reader, to_server, False), copy(from_server, writer, True))

    listening = await asyncio.start_server(relay, "127.0.0.1", 0)
    url, page, totals = (
        f"http://127.0.0.1:{listening.sockets[0].getsockname()[1]}/",
        await blank_page(browser),
        [],
    )
    for lesson in ("transition-n1", "instability-n1"):
        sent = 0
        await page.goto(f"{url}?lesson={lesson}")
        await page.locator("#trace-m canvas").first.wait_for(state="attached")
        await asyncio.sleep(1)
        totals.append(sent)
    await page.close()
    listening.close()
    return totals[0], totals[1]
