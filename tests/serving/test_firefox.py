"""The page in Firefox, driven over WebDriver BiDi, which Firefox speaks without a driver program."""

import asyncio
import itertools
import json
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest
from driver import DEEP, TIME
from matplotlib.image import imread
from served import Server, on_own_loop
from tornado.websocket import websocket_connect

import spinlab as sl
from spinlab.cli import main
from spinlab.live.teaching.lessons import read_own_lessons

FIREFOX = shutil.which("firefox-esr") or shutil.which("firefox")
pytestmark = pytest.mark.skipif(FIREFOX is None, reason="Firefox is not installed")


class Firefox:
    async def open(self, port, url, offline=False):
        self._socket, self._count = (
            await websocket_connect(f"ws://127.0.0.1:{port}/session"),
            itertools.count(),
        )
        await self.call("session.new", capabilities={})
        self._tab = (await self.call("browsingContext.create", type="tab"))["context"]
        await self.call("script.addPreloadScript", functionDeclaration=f"() => {{ {DEEP} }}")
        if offline:
            await self.call(
                "emulation.setNetworkConditions", networkConditions={"type": "offline"}, contexts=[self._tab]
            )
        await self.call("browsingContext.navigate", context=self._tab, url=url, wait="complete")

    async def call(self, method, **params):
        number = next(self._count)
        self._socket.write_message(json.dumps({"id": number, "method": method, "params": params}))
        while (answer := json.loads(await self._socket.read_message())).get("id") != number:
            pass
        assert answer["type"] == "success", answer
        return answer["result"]

    async def until(self, expression):
        script = {"expression": f"Boolean({expression})", "target": {"context": self._tab}}
        while True:
            answer = await self.call("script.evaluate", **script, awaitPromise=False, userActivation=True)
            assert answer["type"] == "success", answer
            if answer["result"]["value"]:
                return
            await asyncio.sleep(0.1)

    async def click(self, name):
        is_it = f"(each.ariaLabel || each.textContent) === {json.dumps(name)} && each.checkVisibility()"
        await self.until(
            f"deep('button').filter((each) => {is_it}).slice(0, 1).map((it) => it.click()).length"
        )


def in_firefox(visit, tmp_path):
    """Runs `visit(port)` with a new Firefox, which saves to tmp_path / "downloads"."""
    profile, downloads = tmp_path / "profile", tmp_path / "downloads"
    preferences = {
        "browser.download.folderList": 2,
        "browser.download.dir": str(downloads),
        "browser.download.alwaysOpenPanel": False,
        "network.dns.disabled": True,  # it has no business beyond loopback
        "network.proxy.type": 0,
    }
    for folder in (profile, downloads):
        folder.mkdir()
    lines = (f"user_pref({json.dumps(name)}, {json.dumps(value)});\n" for name, value in preferences.items())
    (profile / "user.js").write_text("".join(lines))

    command = [
        FIREFOX,
        "--headless",
        "--no-remote",
        "--profile",
        str(profile),
        "--remote-debugging-port",
        "{port}",
    ]
    with Server(command=command, env={"HOME": str(tmp_path)}) as browser:
        return on_own_loop(visit(browser.port))


def test_the_page_streams_and_downloads_arrive(server, tmp_path):
    downloads = tmp_path / "downloads"

    async def saved(firefox, button, pattern, menu="Save"):
        await firefox.click(menu)
        await firefox.click(button)
        while not any(path.stat().st_size for path in downloads.glob(pattern)) or any(
            downloads.glob("*.part")
        ):
            await asyncio.sleep(0.1)
        return next(downloads.glob(pattern))

    async def visit(port):
        firefox = Firefox()
        await firefox.open(port, server.url + "?N=500&seed=4&speed=5&full=1")
        await firefox.until(f"{TIME} > 2")
        await firefox.until("deep('canvas').filter((each) => each.width > 100).length > 3")
        files = [
            await saved(firefox, "Traces as CSV", "*.csv"),
            await saved(firefox, "Run as NetCDF", "*.nc"),
        ]
        for kind in ("SVG", "PNG", "CSV"):
            camera = "Save as a picture: Phase diagram in energy"
            files.append(await saved(firefox, kind, f"*-energy.{kind.lower()}", camera))
            await firefox.click("Close")
        return files

    table, run, svg, png, numbers = in_firefox(visit, tmp_path)
    assert len(table.read_text("utf-8").splitlines()) > 10
    sim = sl.load(run)
    assert (sim.spec.N, sim.spec.seed, sim.time > 2) == (500, 4, True)
    assert {"anisotropy D", "ε*"} <= set(ElementTree.parse(svg).getroot().itertext())
    picture = imread(png)
    assert picture.shape[1] >= 2000
    assert 0.2 < (picture == 1).all(axis=2).mean() < 0.6  # white, but for the regions
    assert "ε*,20," in numbers.read_text("utf-8")


def test_an_exported_lesson_plays_from_the_disk_with_the_network_off(tmp_path):
    lesson = Path(__file__).parents[1] / "samples/lesson-v3.toml"
    main(["export", "--lessons", str(lesson), "--out", str(tmp_path / "site")])
    stage = read_own_lessons(lesson)["lesson-v3"].stages[0]
    m = float(sl.run(stage.spec, stage.until).m[-1])

    async def visit(port):
        firefox = Firefox()
        await firefox.open(port, (tmp_path / "site/lesson-v3.html").as_uri(), offline=True)
        await firefox.until("!navigator.onLine")
        await firefox.click("Run the experiment")
        await firefox.until(f"{TIME} > 0.2")
        await firefox.until("deep('canvas').filter((each) => each.width > 100).length > 4")
        end = "new KeyboardEvent('keydown', {key: 'End', cancelable: true})"
        await firefox.until("!deep('#transport input')[0].click()")  # the first run
        await firefox.until(f"!deep('#timeline')[0].dispatchEvent({end})")
        await firefox.until(f"deep('#trace-m .readout')[0].textContent === 'm = {m:#.4g}'")
        await firefox.click("Reveal the answer")
        await firefox.until("deep('#lesson-answer').length")

    in_firefox(visit, tmp_path)
