"""The exact curves side by side, each with the run's point on it."""

from typing import Any

import panel as pn

from spinlab.dashboard.base.assets import css
from spinlab.dashboard.base.layouts import Box
from spinlab.dashboard.base.widgets import Switch
from spinlab.dashboard.diagrams.phase_diagram import PhaseDiagram
from spinlab.live.diagrams import DIAGRAMS
from spinlab.live.lab import Lab


class TheoryView(pn.viewable.Viewer):
    def __init__(self, lab: Lab, **layout: Any) -> None:
        super().__init__()
        controls = {"magnetisation": [Switch.from_param(lab.param.plateau)]}
        cards = [
            PhaseDiagram(lab, kind, controls=controls.get(kind, []), css_classes=["framed"], min_width=0)
            for kind, diagram in DIAGRAMS.items()
            if diagram.is_theory
        ]
        own = {"look": "theory", "stylesheets": css("theory_view.css"), "sizing_mode": "stretch_both"}
        self._box = Box(*cards, **own | layout)

    def __panel__(self) -> Box:
        return self._box
