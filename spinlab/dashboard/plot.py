"""A plot made on demand: any HoloViews object or Bokeh figure, in the page's style."""

from collections.abc import Callable
from typing import Any, ClassVar

import param
from panel.custom import Children

from spinlab.dashboard.base.assets import Script
from spinlab.dashboard.base.layouts import Themed
from spinlab.dashboard.base.streaming import Feed, StreamingComponent, command
from spinlab.live.lab import Lab
from spinlab.live.labels import caption
from spinlab.live.streaming.updates import Outbox
from spinlab.live.workers.cache import Latest
from spinlab.live.workers.pool import Pool
from spinlab.plots.live import Rendered, blank_for, rendered
from spinlab.plots.scene import Scene

_NOTHING = Scene()


class Plot(StreamingComponent, Themed):
    """`Plot(lab, entropy_curve, lab.param.n, lab.param.D, title="Entropy")` shows `entropy_curve(n, D)`.

    As with `pn.bind`, an argument that is a parameter stands for its value, and the plot follows it. All must
    be hashable. Where a HoloViews pane would hold up every tab while it renders, this renders on a worker,
    once for all tabs. It follows the theme, and can be saved as a picture. Without a function, it shows just
    its `scene`.
    """

    title = param.String(doc="The heading.")
    label = param.String(doc="Its name for screen readers and for the picture's file, if not the title.")
    controls = Children(doc="Widgets that stand beside the heading.")
    footer = Children(doc="Widgets that stand under the plot.")
    pick = param.Callable(doc="Is given the `pick` of a point that is clicked, or a cell's centre.")
    scene = param.Parameter(doc="A `plots.scene.Scene` to draw over the figure. It costs no rendering.")

    sheets = ("plot.css",)
    _esm = Script("plot.js")
    _rename: ClassVar = {"scene": None, "pick": None}

    def __init__(
        self, lab: Lab, plot: Callable[..., Any] | None = None, *arguments: Any, **params: Any
    ) -> None:
        super().__init__(lab, **{"sizing_mode": "stretch_both", "min_height": 200} | params)
        self.plot, self.arguments = plot, arguments
        for each in (*arguments, self.param.scene):
            if isinstance(each, param.Parameter) and each.owner is not lab:
                each.owner.param.watch(self._stream.wake, each.name)

    def feed(self) -> Feed:
        return _BoundFeed(self)


class PlotFeed(Feed):
    """Sends a figure, and a scene to draw over it."""

    def __init__(self, lab: Lab) -> None:
        super().__init__(lab)
        self._figure: Latest[Rendered] = Latest(lab)

    def offer_figure(
        self, outbox: Outbox, plot: Callable[..., Any], *arguments: Any, pool: Pool | None = None
    ) -> Rendered | None:
        """Returns the figure on show if `plot` made it, though perhaps from earlier arguments."""
        if self.lab.snapshot.is_blind:
            outbox.offer("figure", blank_for(_NOTHING))
            outbox.offer_for(None, "backdrop", dict)
            outbox.offer("status", "Hidden until the experiment runs.")
            return None
        figure = self._figure
        figure.want(rendered, plot, *arguments, pool=pool)
        outbox.busy |= figure.is_busy
        shown = figure.result if figure.call[1:2] == (plot,) else None
        if shown:
            outbox.offer("figure", shown.figure)
            outbox.offer_for(figure.call, "backdrop", lambda: shown.backdrop)
        if not figure.is_busy:
            outbox.offer("status", figure.error)
        elif figure.progress:
            outbox.offer("status", f"Computing… {figure.progress:.0%}")
        else:  # through a drag, the last figure stays in plain view
            outbox.offer("status", "" if shown else "Computing…")
        return shown


class _BoundFeed(PlotFeed):
    def __init__(self, component: Plot) -> None:
        super().__init__(component.lab)
        self._component = component
        self._sent = _NOTHING

    @command
    def pick(self, mark: Any) -> None:
        """A click on an earlier scene is ignored."""
        component = self._component
        is_on_show = "cells" in self._sent or any(
            each.get("pick") == mark for each in self._sent.get("points", ())
        )
        if component.pick and is_on_show:
            component.pick(mark)

    def refresh(self, outbox: Outbox) -> None:
        component = self._component
        scene = component.scene or _NOTHING
        if component.plot is None:
            outbox.offer("figure", blank_for(scene))
        elif not self.offer_figure(outbox, component.plot, *self._arguments()) or self._figure.is_busy:
            return
        spec = self.lab.spec
        outbox.offer_for((id(scene), spec), "scene", lambda: Scene(caption=caption(spec)) | scene)
        self._sent = scene  # kept, so that no other scene can take its id

    def _arguments(self) -> list[Any]:
        return [
            getattr(each.owner, each.name) if isinstance(each, param.Parameter) else each
            for each in self._component.arguments
        ]
