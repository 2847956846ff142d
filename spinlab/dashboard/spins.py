"""The spins on their sphere or unrolled, and the histogram of cos θ beside them."""

from copy import copy
from typing import Any

import numpy as np
from panel.custom import Children

from spinlab.dashboard.base.assets import Script
from spinlab.dashboard.base.form import Form
from spinlab.dashboard.base.layouts import Themed
from spinlab.dashboard.base.streaming import Feed, StreamingComponent
from spinlab.dashboard.base.widgets import Segments, Switch
from spinlab.live.lab import Lab
from spinlab.live.labels import caption_now
from spinlab.live.options import Options
from spinlab.live.run.frames import Frame
from spinlab.live.run.infinite import InfiniteFollower
from spinlab.live.snapshot import Snapshot
from spinlab.live.streaming.updates import Outbox
from spinlab.model import Array
from spinlab.plots import palette
from spinlab.plots.live import blank
from spinlab.plots.scene import Band, KeyEntry, Line, Scene
from spinlab.simulation.recording import COLUMNS

_SHADES = KeyEntry(  # they also rise in lightness
    label="starting latitude", dash="block", gradient=(palette.BLUE, palette.PURPLE, palette.ORANGE)
)
_NOW = KeyEntry(label="now", colour="accent", dash="block")
_START = Line(label="start", colour="muted", dash="dotted", width=1.5)
_BOLTZMANN = Line(label="Boltzmann", colour=palette.VERMILION, dash="dashed")
_INFINITE = Line(label="N = ∞", colour="ink", dash="solid", width=1.25)
_CROWDED = 0.1  # seconds between frames
_M = [COLUMNS.index(name) for name in ("mx", "my", "mz")]


class Spins(StreamingComponent, Themed):
    """Drag the sphere to turn it."""

    projection = copy(Options.param.projection)
    turning = copy(Options.param.turning)
    controls = Children()

    options = ("projection", "turning")
    sheets = ("plot.css", "spins.css")
    _esm = Script("spins.js")

    def __init__(self, lab: Lab, **params: Any) -> None:
        super().__init__(lab, **{"sizing_mode": "stretch_both", "min_height": 260, "min_width": 280} | params)
        widgets = Segments.from_param(self.param.projection), Switch.from_param(self.param.turning)
        self.controls = [Form(*widgets, look="row")]

    def feed(self) -> Feed:
        return SpinsFeed(self.lab)


class SpinsFeed(Feed):
    def __init__(self, lab: Lab) -> None:
        super().__init__(lab)
        self._follower = InfiniteFollower(lab)
        self._peaks: list[float] = []  # of the curves in the histogram

    def refresh(self, outbox: Outbox) -> None:
        lab = self.lab
        shown = lab.snapshot
        frame = shown.frame
        infinite = self._follower.follow()
        outbox.offer("figure", blank(False, False))
        if frame is None:
            outbox.offer_for(None, "frame", lambda: None)
            return
        key = (shown.key, lab.infinite)
        outbox.offer_for(shown.run, "shades", lambda: shown.run.archive.shades)
        outbox.offer_for(key, "curves", lambda: self._curves(shown, frame))
        moment = min(frame.time, shown.recorded_until)
        is_solved = infinite and infinite.time >= moment * 0.98 - 0.5  # it keeps just behind the run
        solved_at = min(moment, infinite.time) if infinite and is_solved else None
        outbox.busy |= bool(infinite and infinite.is_behind)

        def content() -> dict[str, Any]:
            solved = (
                infinite.density_at(solved_at, frame.path.edges)
                if infinite and solved_at is not None
                else None
            )
            return self._frame(frame, solved)

        outbox.offer_for((key, frame.time, lab.running, solved_at), "frame", content)

    def _curves(self, shown: Snapshot, frame: Frame) -> dict[str, Any]:
        lab, start, edges, boltzmann = self.lab, shown.start, frame.path.edges, shown.path.boltzmann
        lines = [] if shown.is_blind else [_BOLTZMANN | {"x": boltzmann.values, "y": boltzmann.u}]
        if not start.from_own_spins:
            density = np.diff(start.initial_state.cdf(edges)) / np.diff(edges)
            lines.insert(0, _START | {"x": np.pad(density.repeat(2), 1), "y": edges.repeat(2)})
        self._peaks = [float(line["x"].max()) for line in lines]
        keyed = [*lines, _INFINITE] if lab.infinite else lines
        key = [
            _NOW,
            *(KeyEntry(label=each["label"], colour=each["colour"], dash=each["dash"]) for each in keyed),
        ]
        scene = Scene(
            y=(float(edges[0]), float(edges[-1])), xLabel="density", yLabel="cos θ", lines=lines, key=key
        )
        scene["caption"] = caption_now(shown.run.spec, frame.path.spec, frame.path.gestures)
        return {
            "scene": scene,
            "shades": _SHADES,
            "bars": Band(y=edges.repeat(2), colour="accent", alpha=0.55, label="now"),
        }

    def _frame(self, frame: Frame, solved: Array | None) -> dict[str, Any]:
        # The axis holds still, unless the start or a very cold bath is a spike that would flatten all else.
        edges, now = frame.path.edges, float(frame.density.max())
        top = max(now, 0.6, *(1.15 * peak for peak in self._peaks if peak < 8 * now))
        # On a crowded server, moving spins go as one byte an angle: a hall shares one access point.
        is_coarse = self.lab.running and self.lab.host.pacer.interval > _CROWDED
        spins = (frame.spins >> 8).astype(np.uint8) if is_coarse else frame.spins
        content = {"t": frame.time, "m": frame.row[_M], "spins": spins, "density": frame.density, "top": top}
        if solved is not None:
            content["lines"] = [_INFINITE | {"x": solved, "y": (edges[1:] + edges[:-1]) / 2}]
        return content
