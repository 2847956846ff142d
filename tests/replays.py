"""Reads an exported file as static/js/tape.js does, with no browser."""

import base64
import html
import json
import re
import zlib

import numpy as np

from spinlab.live.streaming.updates import unpack

TRACES = "traces 480 440"


class Replay:
    def __init__(self, content):
        self.text = content.decode()
        blocks = re.findall(r'<script type="text/plain">(.*?)</script>', self.text)
        setup, frames, spins = (zlib.decompress(base64.b64decode(each)) for each in blocks[2:])
        self.setup = json.loads(setup)
        self._tape = unpack(frames)
        self._spins = unpack(spins)["chapters"]
        self.chapters = self._tape["chapters"]
        self.times = np.array(self.chapters[-1]["times"])
        self.seconds = self.chapters[-1]["seconds"]
        self.links = [html.unescape(each) for each in re.findall(r'<a href="(.*?)"', self.text)]
        self.scripts = [html.unescape(each) for each in re.findall(r"<pre.*?>(.*?)</pre>", self.text, re.S)]

    def sent(self, view, section, frame=np.inf):
        """All that this section has held up to a frame."""
        entries = self._tape["views"][view][section]
        edges = [0, *self._tape["ends"]]
        places = entries["places"][entries["frames"] <= frame]
        return [unpack(self._tape["pool"][edges[at] : edges[at + 1]].tobytes())["content"] for at in places]

    def shown(self, view, section, frame=np.inf):
        return self.sent(view, section, frame)[-1]

    def table(self, name, frame=np.inf):
        rows = []
        for update in self.sent(TRACES, f"table:{name}", frame):
            rows = [*rows[: update["kept"]], *update["rows"].reshape(-1, update["width"])]
        return np.array(rows)

    def key(self, frame=np.inf):
        return [entry["label"] for entry in self.shown(TRACES, "stack", frame)["key"]]

    def spin_count(self):
        return self._spins[-1]["count"]


NASTY = '</script><img src=x onerror="document.title=1">&amp; {{ 7 * 7 }}'
LESSON = f"""
format = 3
title = '''{NASTY}'''
text = "Two sizes."
question = "Which is noisier?"
choices = ["The smaller", "The larger"]
right = "The smaller"
look_for = "The wiggles."
answer = '''The smaller. {NASTY}'''
runs = [{{ N = 100, until = 3 }}, {{ N = 400, until = 4, average = 3 }}]
"""
