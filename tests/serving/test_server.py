"""Real servers on loopback: ports, origins, signals, and what happens when things go wrong."""

import asyncio
import json
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest
from page_client import PageClient
from playwright.sync_api import expect
from served import Server
from tornado.httpclient import HTTPClientError

from spinlab.dashboard import server as serving

ROOT = Path(__file__).parents[2]


def run(coroutine):
    """On a thread, since Playwright keeps an event loop going on this one."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(asyncio.run, asyncio.wait_for(coroutine, 120)).result()


def admits(server, origin):
    async def knock():
        client = PageClient(server.url)
        await client.connect(origin)
        client.close()

    try:
        run(knock())
    except HTTPClientError as refusal:
        assert refusal.code == 403
        return False
    return True


def listening_on(server):
    sockets = psutil.Process(server.process.pid).net_connections()
    return {each.laddr.ip for each in sockets if each.status == psutil.CONN_LISTEN}


@pytest.fixture(scope="module")
def server():
    with Server() as running:
        yield running


def test_by_default_only_this_machine_is_served(server):
    assert listening_on(server) == {"127.0.0.1"}
    assert admits(server, f"http://localhost:{server.port}")
    assert not admits(server, f"http://elsewhere.invalid:{server.port}")


def test_a_plain_get_starts_no_run(server):
    assert "Lessons" in server.get("?N=1000000?speed=inf")
    assert (server.health()["tabs"], server.health()["spins"]) == (0, 0)


def test_a_stalled_client_is_sent_nothing_and_causes_no_work(server):
    async def stall():
        client = PageClient(server.url, "?speed=inf")
        await client.connect()
        await client.ask({"hello": {"query": client.query}})
        while "frame" not in await client.ask({}):
            await asyncio.sleep(0.05)
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(client._read(), 2)
        for _ in range(300):
            if not (health := server.health())["jobs"]:
                break
            await asyncio.sleep(0.1)
        client.close()
        return health

    health = run(stall())
    assert (health["tabs"], health["jobs"]) == (1, 0)


def test_replies_are_not_held_back_by_nagles_algorithm(server):
    """Each reply would wait 40 ms for a delayed acknowledgement. The best of many shows that anywhere."""

    async def quickest():
        client = PageClient(server.url)
        await client.connect()
        loop, times = asyncio.get_running_loop(), []
        for count in range(60):
            began = loop.time()
            await client.ask({"hello": {"query": "?view=model"}})
            times += [loop.time() - began] if count > 30 else []
        client.close()
        return min(times)

    assert run(quickest()) < 0.039


def test_a_port_in_use(server, monkeypatch):
    command = [sys.executable, "-m", "spinlab", "--no-browser", "--port", str(server.port)]
    refusal = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (refusal.returncode, refusal.stderr.count("\n")) == (2, 1)
    assert f"Port {server.port} is in use" in refusal.stderr
    monkeypatch.setattr(serving, "DEFAULT_PORT", server.port)
    assert serving.free_port("127.0.0.1", None) > server.port


def test_a_classroom_shows_how_to_join_and_admits_just_its_own_names():
    code = (
        "from spinlab.dashboard import server; from spinlab.cli import main; "
        "server.local_addresses = lambda: ['192.0.2.7']; main()"
    )
    with Server(
        command=[sys.executable, "-c", code, "--classroom", "--no-browser", "--port", "{port}"]
    ) as server:
        assert "QR code" in server.get()
        assert listening_on(server) == {"0.0.0.0"}
        assert f"joins at http://192.0.2.7:{server.port}/" in server.output
        assert "█" in server.output
        for name in ("192.0.2.7", socket.gethostname()):
            assert admits(server, f"http://{name}:{server.port}")
        assert not admits(server, f"http://192.0.2.8:{server.port}")
        server.process.send_signal(signal.SIGINT)
        assert server.process.wait(10) == 0


def test_the_procfile_works_through_a_runner():
    command = [sys.executable, "-m", "honcho", "start", "--port", "{port}"]
    path = {"PATH": f"{Path(sys.executable).parent}:/usr/bin:/bin"}
    with Server(command=command, cwd=ROOT, env=path) as server:
        assert server.health()["status"] == "ok"
        assert not admits(server, "https://elsewhere.invalid")

        async def through_a_router():
            client = PageClient(server.url)
            await client.connect("https://lab.invalid", host="lab.invalid")
            reply = await client.ask({"hello": {}})
            client.close()
            return reply

        assert "controls" in run(through_a_router())


def test_panel_serve_serves_the_same_page(browse):
    command = [sys.executable, "-m", "panel", "serve", "app.py", "--address", "127.0.0.1", "--port", "{port}"]
    with Server(command=command, cwd=ROOT) as server:
        tab = browse(f"http://localhost:{server.port}/app?n=2&D=15&N=500?speed=5").reach(1)
        assert tab.drawn("figure-diagram", "points", "size")[13][0] == 15


def test_a_dropped_connection_resumes_its_run(server, browse):
    tab = browse(server.url)
    tab.page.add_init_script(
        "WebSocket = class extends WebSocket { constructor(...a) { super(...a); globalThis.socket = this; } }"
    )
    tab.page.goto(server.url + "?N=500&speed=inf")
    tab.reach(100).pause()
    paused_at = tab.time
    tab.page.evaluate("socket.close()")
    expect(tab.messages).to_contain_text("goes on from where it was")
    assert tab.time == paused_at
    tab.button("Run").click()
    tab.reach(paused_at + 1)


def test_after_a_restart_the_page_says_so_and_has_its_settings(browse):
    with Server() as first:
        tab = browse(first.url + "?n=3&N=777&speed=5").reach(1)
        address = tab.address
        first.process.send_signal(signal.SIGTERM)
        assert first.process.wait(10) == 0
    expect(tab.page.locator("#banner")).to_contain_text("connection to the server was lost")
    with Server("--max-tabs", "1", port=first.port) as second:
        expect(tab.messages).to_contain_text("server was restarted")
        assert tab.reach(1).address == address
        expect(browse(second.url).page.locator("#banner")).to_contain_text("this server is full")
        assert json.loads(second.get("health"))["tabs"] == 1
