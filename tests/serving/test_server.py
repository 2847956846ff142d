"""Real servers on loopback: ports, origins, signals, and what happens when things go wrong."""

import asyncio
import contextlib
import re
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from bokeh.util.token import get_session_id, get_token_payload
from page_client import PageClient
from playwright.sync_api import expect
from served import Server, on_own_loop
from tornado.httpclient import AsyncHTTPClient, HTTPClientError, HTTPRequest
from tornado.websocket import websocket_connect

from spinlab.live.streaming.updates import unpack
from spinlab.server import listening

ROOT = Path(__file__).parents[2]
PRIVATE = {"Cookie": "course=secret", "Authorization": "Basic secret"}


def admits(server, origin):
    async def knock():
        client = PageClient(server.url)
        await client.connect(origin)
        client.close()

    try:
        on_own_loop(knock())
    except HTTPClientError as refusal:
        assert refusal.code == 403
        return False
    return True


def assert_token_is_bare(page):
    [token] = re.findall(r'"token":"([^"]+)"', page)
    assert "secret" not in f"{get_token_payload(token)}{page}"
    assert get_session_id(token) != "mine"


def listening_on(server):
    sockets = psutil.Process(server.process.pid).net_connections()
    return {each.laddr.ip for each in sockets if each.status == psutil.CONN_LISTEN}


def test_by_default_only_this_machine_is_served(server):
    assert listening_on(server) == {"127.0.0.1"}
    assert admits(server, f"http://localhost:{server.port}")
    assert not admits(server, f"http://elsewhere.invalid:{server.port}")


@pytest.mark.parametrize(
    ("given", "origin", "is_allowed"),
    [
        ("https://lab.invalid:443", "https://lab.invalid", True),
        ("lab.invalid", "http://lab.invalid", True),
        ("lab.invalid", "http://lab.invalid:8000", False),
        ("lab.invalid:8000", "http://lab.invalid", False),
        ("lab.invalid", "https://lab.invalid.elsewhere.invalid", False),
        ("lab.invalid", "null", False),
        ("*", "http://lab.invalid:8000", True),
    ],
)
def test_origins_are_matched_as_browsers_write_them(given, origin, is_allowed):
    listener = listening.Listener("127.0.0.1", 5006, origins=[listening.checked_origin(given)])
    assert listener.allows(origin, "lab.invalid") == is_allowed


def test_the_frames_socket_checks_the_origin_too_and_needs_a_pages_key(server):
    async def knock(origin):
        request = HTTPRequest(server.url.replace("http", "ws") + "frames", headers={"Origin": origin})
        socket = await websocket_connect(request)
        socket.write_message("a guess")
        return unpack(await socket.read_message())

    assert on_own_loop(knock(server.url.rstrip("/"))) == {"lost": True}
    with pytest.raises(HTTPClientError, match="403"):
        on_own_loop(knock("http://elsewhere.invalid"))


def test_a_plain_get_starts_no_run_and_gives_away_nothing(server):
    server.wait_until(lambda health: health["tabs"] == 0)
    page = server.get("?N=1000000?speed=inf&%ff=%zz&bokeh-session-id=mine", PRIVATE)
    assert (server.health()["tabs"], server.health()["spins"]) == (0, 0)
    assert_token_is_bare(page)


def test_files_are_compressed_and_cached_and_only_the_pages_own_are_served(server):
    paths = re.findall(r'(?:src|href)="((?:static|assets)/[^"]+)"', server.get())

    async def fetch(path, **headers):
        options = {"headers": {"Accept-Encoding": "gzip"} | headers, "decompress_response": False}
        return await AsyncHTTPClient().fetch(server.url + path, raise_error=False, **options)

    async def check():
        for path in paths:
            headers = (await fetch(path)).headers
            assert (headers["Content-Encoding"], "max-age" in headers["Cache-Control"]) == ("gzip", True), (
                path
            )
        assert (await fetch(path, **{"If-None-Match": headers["Etag"]})).code == 304
        folder = re.search(r"assets/\w+", " ".join(paths))[0]
        for name in ("%2e%2e/app.py", "js", "nothing.js", "%00"):
            assert (await fetch(f"{folder}/{name}")).code == 404

    on_own_loop(check())


def test_a_stalled_client_causes_no_work_and_a_closed_one_frees_its_place(server):
    async def stall():
        client = await PageClient(server.url, "?speed=inf").open()
        client.stall()
        server.wait_until(lambda health: (health["tabs"], health["jobs"]) == (1, 0))
        client.close()
        await asyncio.to_thread(server.wait_until, lambda health: (health["tabs"], health["spins"]) == (0, 0))

    on_own_loop(stall())


def test_the_pages_of_tabs_that_have_gone_are_freed():
    code = (
        "import signal, weakref; from spinlab.cli import main; from spinlab.live.lab import Lab; "
        "from spinlab.server import garbage; garbage._FEWEST_CLOSED = 1; "
        "labs, attach = weakref.WeakSet(), Lab.attach; "
        "Lab.attach = lambda lab: (labs.add(lab), attach(lab)); "
        "signal.signal(signal.SIGUSR1, lambda *_: print('labs:', len(labs))); main()"
    )

    async def come_and_go(server):
        client = await PageClient(server.url, "?N=500").open()
        client.type("D", "7")
        await client.until(lambda sections: "shades" in sections)
        await until_there_are(1)
        client.close()
        await until_there_are(0)  # only its workspace is kept, for a reload

    async def until_there_are(count):
        while not server.output.endswith(f"labs: {count}\n"):
            server.process.send_signal(signal.SIGUSR1)
            await asyncio.sleep(0.1)

    command = [sys.executable, "-c", code, "--no-browser", "--port", "{port}"]
    with Server(command=command) as server:
        on_own_loop(come_and_go(server))


def test_a_port_in_use(server, monkeypatch):
    command = [sys.executable, "-m", "spinlab", "--no-browser", "--port", str(server.port)]
    refusal = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (refusal.returncode, refusal.stderr.count("\n")) == (2, 1)
    assert f"Port {server.port} is in use" in refusal.stderr
    monkeypatch.setattr(listening, "DEFAULT_PORT", server.port)
    assert listening.free_port("127.0.0.1", None) > server.port


def test_a_classroom_shows_how_to_join_and_admits_just_its_own_names(browse):
    code = (
        "from spinlab.server import listening; from spinlab.cli import main; "
        "listening.local_addresses = lambda: ['192.0.2.7']; main()"
    )
    command = [sys.executable, "-c", code, "--classroom", "--no-browser", "--port", "{port}"]
    with Server(command=command, env={"BOKEH_ALLOW_WS_ORIGIN": "elsewhere.invalid"}) as server:
        tab = browse(server.url + "?lesson=instability-n1")
        for button, ending in (("Join", "/"), ("Present", "/?follow=")):
            tab.button(button).click()
            expect(tab.page.get_by_role("link")).to_contain_text(f"http://192.0.2.7:{server.port}{ending}")
            tab.page.keyboard.press("Escape")
        assert not admits(server, "http://elsewhere.invalid")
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
            await client.start()
            await client.until(lambda sections: "link" in sections)
            client.close()

        on_own_loop(through_a_router())


@pytest.mark.parametrize("flags", [[], ["--num-threads", "2"]])
def test_panel_serve_serves_the_same_page(browse, flags):
    command = [sys.executable, "-m", "panel", "serve", "app.py", "--address", "127.0.0.1", "--port", "{port}"]
    with Server(command=command + flags, cwd=ROOT, env={"SPINLAB_MAX_TABS": "3"}) as server:
        tab = browse(f"http://localhost:{server.port}/app?n=2&D=15&N=500?speed=5").reach(1)
        tab.type("D", "12")
        tab.wait_for_address("D", "12")
        tab.reach(1).pause()
        time = tab.time
        tab.page.reload()
        assert tab.reach(time).time == time
        expect(tab.button("Run")).to_be_visible()
        assert all(url.startswith((f"http://localhost:{server.port}/", "blob:")) for url in tab.requests)
        assert_token_is_bare(server.get("app", PRIVATE))
        server.get("app")
        assert "this server is full" in server.get("app")
        assert server.tracebacks == []


def test_embedding_sets_nothing_for_the_process():
    code = """
import gc, sys, warnings, panel
def state():
    return sys.getswitchinterval(), gc.get_threshold(), gc.get_freeze_count(), panel.config.browser_info
before = state()
import spinlab.server.application
from spinlab.dashboard import Dashboard, Lab
panel.panel(Dashboard(Lab(N=100))).get_root()
assert state() == before
assert not any("spinlab" in each[2].__module__ for each in warnings.filters)
"""
    subprocess.run([sys.executable, "-c", code], check=True, timeout=120)


def test_a_first_launch_compiles_every_dynamics_in_a_process_that_ends_with_the_server(tmp_path):
    with Server(env={"NUMBA_CACHE_DIR": str(tmp_path)}) as server:
        server.health()
        (compiler,) = psutil.Process(server.process.pid).children()
        assert compiler.cmdline()[-3:] == ["hamiltonian", "llg", "monte_carlo"]
    with contextlib.suppress(psutil.NoSuchProcess):
        deadline = time.monotonic() + 30
        while compiler.status() != psutil.STATUS_ZOMBIE:
            assert time.monotonic() < deadline
            time.sleep(0.05)
    assert not list(tmp_path.rglob("monte_carlo"))
