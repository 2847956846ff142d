"""Where each component goes: on the full page, and in a notebook cell."""

from typing import Any

import panel as pn

from spinlab.dashboard.base.disclosure import Disclosure
from spinlab.dashboard.base.layouts import Box, on_first_use
from spinlab.dashboard.base.template import serve_page
from spinlab.dashboard.base.widgets import Segments
from spinlab.dashboard.connection import Connection, is_seeded_by_link, tab_lab, turn_away
from spinlab.dashboard.controls.run_bar import run_bar
from spinlab.dashboard.controls.settings import Controls
from spinlab.dashboard.diagrams.phase_diagram import PhaseDiagram
from spinlab.dashboard.diagrams.theory_view import TheoryView
from spinlab.dashboard.model_view import ModelView
from spinlab.dashboard.notices import Notices
from spinlab.dashboard.regime_line import RegimeLine
from spinlab.dashboard.spins import Spins
from spinlab.dashboard.study_view import StudyView
from spinlab.dashboard.teaching.lessons import LessonCard, LessonList
from spinlab.dashboard.teaching.presenting import Audience, Presenting
from spinlab.dashboard.toolbar.copy_link import CopyLink
from spinlab.dashboard.toolbar.downloads import SaveMenu
from spinlab.dashboard.toolbar.help import Help
from spinlab.dashboard.toolbar.switches import Switches, arrangement_of
from spinlab.dashboard.toolbar.uploads import OpenButton
from spinlab.dashboard.traces.component import Traces
from spinlab.errors import Refusal
from spinlab.live.lab import Lab


class Dashboard(pn.viewable.Viewer):
    """`Dashboard(lab)` fits a notebook cell or part of an app. `Dashboard().servable()` is the full page."""

    def __init__(self, lab: Lab | None = None) -> None:
        super().__init__()
        self.lab = lab

    def areas(self, lab: Lab) -> dict[str, list[Any]]:
        """The full page. Whatever is added to `side` gets a card and an equal share of that column."""
        page = Disclosure(lab, is_seeded=is_seeded_by_link(lab))
        return {
            "overlay": [Connection(lab), Notices(lab, css_classes=["floating"])],
            "regime": [RegimeLine(lab)],
            "traces": [run_bar(page), Traces(lab, page, clock=False)],
            "bar": [Audience(lab)],
            "sidebar": [LessonCard(lab), Controls(lab, alone=False, page=page)],
            "views": [Switches(page)],
            "tools": [
                LessonList(lab),
                Presenting(lab),
                CopyLink(),
                _files(page),
                Help(lab),
            ],
            "side": [Spins(lab), _diagram(page)],
            "other": [on_first_use(lab, theory=TheoryView, study=StudyView, model=lambda _: ModelView())],
        }

    def __panel__(self) -> Box:
        lab = self.lab = self.lab or Lab()
        page = Disclosure(lab, everything=True)
        traces = _card(run_bar(page), Traces(lab, clock=False, css_classes=["grow"]), css_classes=["grow"])
        side = [_card(view(lab, css_classes=["grow"])) for view in (Spins, PhaseDiagram)]
        return Box(
            Controls(lab, alone=False, page=page),
            Box(RegimeLine(lab), traces, Notices(lab), look="column stack"),
            Box(*side, look="row pair"),
            look="row cell",
            sizing_mode="stretch_width",
        )

    def servable(self, title: str | None = None, *args: Any, **kwargs: Any) -> Any:
        document = pn.state.curdoc
        if self.lab is not None or document is None or document.session_context is None:
            return super().servable(title, *args, **kwargs)
        try:
            lab = tab_lab()
        except Refusal as refusal:
            turn_away(refusal)
        else:
            serve_page(self.areas(lab), title or "spinlab", arrangement_of(lab))
        return self


def _files(page: Disclosure) -> Box:
    """Save and Open, which come with the other views."""
    box = Box(look="row files")

    def show() -> None:
        box.visible = page.shows("view")
        if box.visible and not box.objects:
            box.objects = [SaveMenu(page.lab), OpenButton(page.lab)]

    page.watch(show)
    return box


def _diagram(page: Disclosure) -> PhaseDiagram:
    """The buttons that choose another diagram come when the page shows them."""
    diagram = PhaseDiagram(page.lab, controls=[])

    def show() -> None:
        is_chosen = page.shows("diagram")
        beside_buttons = "Phases" if page.is_full else ""
        diagram.title = beside_buttons if is_chosen else "What to expect: drag the dot"
        if is_chosen and not diagram.controls:
            diagram.controls = [Segments.from_param(page.lab.param.diagram)]
        for chooser in diagram.controls:
            chooser.visible = is_chosen

    page.watch(show)
    return diagram


def _card(*objects: Any, **params: Any) -> Box:
    return Box(*objects, look="card column filled", **params)
