"""Drives the page in Chromium as a user would. Shared by tests/browser and tests/serving."""

from urllib.parse import parse_qsl, urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright
from served import chromium_path

PATIENCE = 60_000  # ms; a first run may have to compile
TIME = "Number(document.querySelector('#clock').textContent.replace(/[^\\d.]/g, ''))"
expect.set_options(timeout=PATIENCE)


class Tab:
    def __init__(self, page):
        self.page, self.errors, self.requests = page, [], []
        page.set_default_timeout(PATIENCE)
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
        self.page.wait_for_function(f"{TIME} >= {t}")
        return self

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def control(self, label):
        return self.page.get_by_label(label, exact=True)

    def type(self, name, text):
        self.page.fill(f"#set-{name}", text)
        self.page.press(f"#set-{name}", "Enter")

    def wait_for_address(self, key, value):
        self.page.wait_for_function(
            "([k, v]) => new URLSearchParams(location.search).get(k) === v", arg=[key, value]
        )

    def pause(self):
        """Returns once the last frame is in."""
        self.button("Pause").click()
        expect(self.button("Run")).to_be_visible()
        self.page.wait_for_timeout(1200)

    def drawn(self, plot, source="lines", key="label"):
        """What a Bokeh figure holds, as {label: (x, y)}."""
        rows = self.page.wait_for_function(
            """([plot, source, key]) => {
              const view = Bokeh.index.roots.find(
                (each) => each.el.checkVisibility({visibilityProperty: true}) && each.el.closest(plot));
              const data = view?.model.document.get_model_by_name(source).data;
              const list = (values) => (typeof values === "number" ? values : [...values]);
              return data?.x.length && data[key].map((name, k) => [name, list(data.x[k]), list(data.y[k])]);
            }""",
            arg=[f"#{plot}", source, key],
        ).json_value()
        return {name: (x, y) for name, x, y in rows}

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
        yield playwright.chromium.launch(executable_path=path)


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
