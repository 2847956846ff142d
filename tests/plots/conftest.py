import numpy as np
import pytest
from labs import driven_host, open_lab
from seeds import shifted

from spinlab.live.streaming.updates import Outbox, pack, unpack


class Screen:
    """Takes in what a component sends, as its script in the browser does."""

    def __init__(self, component):
        self.lab, self.feed, self._outbox = component.lab, component.feed(), Outbox()
        self.sections, self.tables = {}, {}

    def __getitem__(self, name):
        return self.sections[name]

    def look(self):
        """Returns whether more is on its way."""
        self.feed.refresh(self._outbox)
        is_busy, news = self._outbox.busy, unpack(pack(self._outbox.take()))
        self.sections |= news
        for name, content in news.items():
            if name.startswith("table:"):
                old = self.tables.get(name[6:], {})
                columns = content.get("columns") or list(old)
                rows = content["rows"].reshape(-1, len(columns))
                self.tables[name[6:]] = {
                    column: np.append(old.get(column, [])[: content["kept"]], rows[:, place])
                    for place, column in enumerate(columns)
                }
        return is_busy

    def watch(self, t):
        self.lab.until(lambda: (self.look(), self.lab.snapshot.frame and self.lab.snapshot.time >= t)[1])
        return self

    def settle(self):
        self.lab.pause().until(lambda: not self.look())
        self.look()
        return self

    def lines(self, scene):
        """{label: (x, y)}"""
        found = {}
        for line in scene["lines"]:
            if "table" in line:
                table = self.tables[line["table"]]
                found[line.get("label")] = table[line["x"]] - line.get("shift", 0), table[line["y"]]
            else:
                found[line.get("label")] = (line["x"], line["y"]) if "x" in line else (line["at"], None)
        return found


@pytest.fixture(scope="session")
def host():
    return driven_host()


@pytest.fixture
def show(host):
    """Opens a link, and shows one component of its lab."""

    def opened(component, query, **params):
        lab = open_lab(
            host, f"?seed={shifted(1)}&accelerate=0&{query}" + "&speed=100" * ("speed" not in query)
        )
        return Screen(component(lab, **params))

    return opened
