"""Drives the page in Chromium as a user would. Shared by tests/browser and tests/serving."""

import os
from urllib.parse import parse_qsl, urlsplit

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright
from served import chromium_path

PATIENCE = int(os.environ.get("TEST_PATIENCE", 60_000))  # ms; a first run may have to compile
# Like querySelectorAll, but it looks into every component's shadow root. Playwright's locators do so anyway.
DEEP = """globalThis.deep = (selector, within = document) =>
  [...within.querySelectorAll("*")].flatMap((each) => [
    ...(each.matches(selector) ? [each] : []), ...(each.shadowRoot ? deep(selector, each.shadowRoot) : []),
  ]);"""
# Drawing without a graphics card takes a whole core at the full rate, and a test needs few frames.
FEWER_FRAMES = """{
  const send = WebSocket.prototype.send;
  WebSocket.prototype.send = function (data) {
    if (!String(data).endsWith('"commands":[]}')) send.call(this, data);
    else setTimeout(() => this.readyState === 1 && send.call(this, data), 150);
  };
}"""
# A test's page is gone before optimised code would pay for its compiling.
NO_OPTIMISING = "--js-flags=--max-optimized-bytecode-size=0 --no-maglev --min-semi-space-size=64"
NO_GRAPHICS_CARD = ("--disable-gpu", "--disable-software-rasterizer")  # nor an emulated one
TIME = "parseFloat(deep('#clock')[0]?.textContent.replace(/[^\\d.]/g, ''))"
expect.set_options(timeout=PATIENCE)


PHONE = {"width": 390, "height": 720, "has_touch": True, "is_mobile": True}


class Tab:
    def __init__(self, page):
        self.page, self.errors, self.requests = page, [], []
        self._is_holding = False
        page.set_default_timeout(PATIENCE)
        page.add_init_script(DEEP + FEWER_FRAMES)
        page.on("pageerror", lambda error: self.errors.append(error.stack))
        page.on("request", lambda request: self.requests.append(request.url))

    @property
    def time(self):
        return self.page.evaluate(TIME)

    @property
    def address(self):
        return dict(parse_qsl(urlsplit(self.page.evaluate("location.href")).query))

    @property
    def messages(self):
        return self.page.locator("#messages")

    def reach(self, t):
        self.page.wait_for_function(f"{TIME} >= {t}", polling=100)
        return self

    def until(self, condition):
        """For a condition that is easier to state in Python."""
        for _ in range(PATIENCE // 100):
            if condition():
                return self
            self.page.wait_for_timeout(100)
        raise AssertionError(f"The condition never held, at {self.page.url}")

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def control(self, label):
        return self.page.get_by_label(label, exact=True).filter(visible=True)

    def field(self, name):
        return self.page.locator(f"[id^=field][name={name}]:visible")

    def type(self, name, text):
        self.field(name).fill(text)
        self.field(name).press("Enter")

    def hold(self, name, *shares):
        """Takes a slider at the first share of its track, drags it through the rest, and keeps hold of it."""
        track = self.control(f"Slider for {name}")
        track.scroll_into_view_if_needed()
        box = track.bounding_box()
        for share in shares:
            self.page.mouse.move(box["x"] + 7 + share * (box["width"] - 14), box["y"] + box["height"] / 2)
            if not self._is_holding:
                self.page.mouse.down()
                self._is_holding = True

    def drag(self, name, *shares):
        self.hold(name, *shares)
        self.let_go()

    def let_go(self):
        self.page.mouse.up()
        self._is_holding = False

    def swipe(self, target, right=0, down=0, at=(0.5, 0.5)):
        """A real finger, from these shares of the target's size. Returns how far the page scrolled."""
        target.evaluate("target => target.scrollIntoView({block: 'center'})")
        box = target.bounding_box()
        before = self.page.evaluate("scrollY")
        screen = self.page.context.new_cdp_session(self.page)
        for step in range(9):
            point = {
                "x": box["x"] + at[0] * box["width"] + right * step / 8,
                "y": box["y"] + at[1] * box["height"] + down * step / 8,
            }
            kind = "touchMove" if step else "touchStart"
            screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [point]})
        self.page.wait_for_timeout(150)  # the finger rests, so the page does not glide on
        screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        return self.page.evaluate("scrollY") - before

    def wait_for_address(self, key, value):
        self.page.wait_for_function(
            "([k, v]) => new URLSearchParams(location.search).get(k) === v", arg=[key, value]
        )

    def pause(self):
        """Returns once the last frame is in."""
        self.button("Pause").click()
        expect(self.button("Run")).to_be_visible()
        before = None
        while before != (before := self.time):
            self.page.wait_for_timeout(400)

    def drawn(self, plot, source="lines", key="label"):
        """What a Bokeh figure holds, as {label: (x, y)}."""
        rows = self.page.wait_for_function(
            """([plot, source, key]) => {
              const view = globalThis.Bokeh?.index.roots.find(
                (each) => each.el.checkVisibility({visibilityProperty: true}) && each.el.closest(plot));
              const data = view?.model.document.get_model_by_name(source).data;
              const list = (values) => (typeof values === "number" ? values : [...values]);
              return data?.x.length && data[key].map((name, k) => [name, list(data.x[k]), list(data.y[k])]);
            }""",
            arg=[f"#{plot}", source, key],
        ).json_value()
        return {name: (x, y) for name, x, y in rows}

    def serious_findings(self):
        """What axe has against the page."""
        findings = Axe().run(self.page).response["violations"]
        return [
            (finding["id"], [node["target"] for node in finding["nodes"]])
            for finding in findings
            if finding["impact"] in ("serious", "critical")
        ]

    def download(self, button, folder):
        with self.page.expect_download() as download:
            button.click()
        path = folder / download.value.suggested_filename
        download.value.save_as(path)
        return path


@pytest.fixture(scope="module")
def chromium():
    with sync_playwright() as playwright:
        path = chromium_path(playwright)
        if path is None:
            pytest.skip("no Chromium: put one on PATH, or run `playwright install chromium`")
        yield playwright.chromium.launch(executable_path=path, args=[NO_OPTIMISING, *NO_GRAPHICS_CARD])


@pytest.fixture
def browse(chromium):
    """Opens an address. A script error on any page fails the test."""
    tabs = []

    def open_tab(url, width=1366, height=768, **options):
        context = chromium.new_context(viewport={"width": width, "height": height}, **options)
        context.grant_permissions(["clipboard-read", "clipboard-write"])
        tabs.append(Tab(context.new_page()))
        tabs[-1].page.goto(url)
        return tabs[-1]

    yield open_tab
    for tab in tabs:
        tab.page.context.close()
    assert [error for tab in tabs for error in tab.errors] == []
