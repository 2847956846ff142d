"""The Study view: for each kind of study, its fields with an estimate, and what the finished runs say."""

import html
import math
import re
from functools import partial
from typing import Any, ClassVar

import panel as pn
import param

from spinlab.dashboard.base.assets import css
from spinlab.dashboard.base.form import Form, Group
from spinlab.dashboard.base.layouts import Box
from spinlab.dashboard.base.widgets import Button, Menu, Segments, SliderEntry, Switch, widget_for
from spinlab.dashboard.plot import Plot
from spinlab.dashboard.toolbar.downloads import Download, study_files
from spinlab.live.lab import Lab
from spinlab.live.streaming.stream import Stream
from spinlab.live.study.lifetimes import LifetimeStudy, fields_of
from spinlab.live.study.planner import KINDS
from spinlab.plots.phases import phases
from spinlab.plots.scene import Scene
from spinlab.studies.paper.scenarios import SCENARIOS

_PAPERS = {"From the paper…": ""} | {
    each.title.replace("_c", "c"): key for key, each in SCENARIOS.items() if each.study
}
_AUTOMATIC = ("study_t_max", "scan_t_max", "scan_from", "scan_to")  # if left blank
_BLIND = "Make your prediction first. Results and theory show once the experiment has begun."


class StudyView(pn.viewable.Viewer):
    """It shows the kind that `lab.study_kind` names. Each is made when it is first chosen."""

    def __init__(self, lab: Lab, **layout: Any) -> None:
        super().__init__()
        self.lab = lab
        self._pages: dict[str, _Page] = {}
        self._heading = _text("", "heading")
        self._place = _box(look="pages", css_classes=["place"])
        kinds = Segments.from_param(lab.param.study_kind, css_classes=["kinds"])
        top = _box(kinds, self._heading, look="row top")
        own = {"look": "studies", "sizing_mode": "stretch_both"}
        self._box = _box(top, self._place, **own | layout)
        lab.param.watch(self._choose, "study_kind")
        lab.study.param.watch(Stream.of(lab).wake, "running")
        self._choose()

    def __panel__(self) -> Box:
        return self._box

    def _choose(self, *_: Any) -> None:
        kind = self.lab.study_kind
        if kind not in self._pages:
            self._pages[kind] = _PAGES[kind](self.lab)
            self._place.objects = [page.box for page in self._pages.values()]
        self._heading.object = f"<h2>{self._pages[kind].question}</h2>"
        for page in self._pages.values():
            page.box.visible = page.kind == kind


class _Page(param.Parameterized):
    """A card for the plan, over cards for the findings."""

    kind: ClassVar[str]
    question: ClassVar[str]
    introduction: ClassVar[str]

    def __init__(self, lab: Lab) -> None:
        super().__init__()
        self.lab = lab
        self.study: Any = None  # that is drawn
        self.findings: Any = None
        self._caption = _text("", "muted small")
        self._summary = _text("", "summary")
        self._empty = _text("", "muted")
        self._cards = [*self.cards(), self._result_card()]
        self._empty_card = _box(self._empty, look="card empty")
        self.box = _box(self._plan_card(), self._empty_card, *self._cards, look=f"study {self.kind}")
        lab.study.param.watch(self._refresh, ["shown", "findings"])
        lab.param.watch(self._refresh, ["is_blind", "study_kind"])
        self._refresh()

    def cards(self) -> list[Box]:
        raise NotImplementedError

    def draw(self) -> str:
        """Draws `findings`, and returns what they say in words."""
        raise NotImplementedError

    def extras(self) -> list[Any]:
        """Widgets that stand beside the plan's buttons."""
        return []

    def plot(self, label: str, *recipe: Any) -> Plot:
        return Plot(
            self.lab,
            *recipe,
            label=label,
            css_classes=["grow"],
            pick=partial(self.lab.study.open_run, self.kind),
        )

    def captioned(self, scene: Scene) -> Scene:
        return scene | Scene(caption=self.study.caption)

    def redraw(self, *_: Any) -> None:
        if self.findings is not None:
            self._summary.object = _rich(self.draw())

    def _refresh(self, *_: Any) -> None:
        front = self.lab.study
        if self.lab.study_kind != self.kind or (front.shown and front.shown.kind != self.kind):
            return
        self.study = front.shown
        self.findings = front.findings
        self._empty.object = _BLIND if self.lab.is_blind else self.introduction
        self._empty_card.visible = self.findings is None
        for card in self._cards:
            card.visible = self.findings is not None
        self._caption.object = _rich(self.study.caption if self.study else "")
        self.redraw()

    def _plan_card(self) -> Form:
        study = self.lab.study.param
        fields = [
            widget_for(
                self.lab.param[name],
                css_classes=["stacked", name.partition("_")[2]],
                placeholder="auto" * (name in _AUTOMATIC),
            )
            for name in KINDS[self.kind].field_names
        ]
        start = Button.from_param(
            study.start,
            lab=self.lab,
            label=f"Start {KINDS[self.kind].noun}",
            icon="play",
            look="primary",
            visible=study.running.rx.not_(),
            disabled=study.problem.rx.bool(),
        )
        actions = Group(
            start,
            Button.from_param(study.cancel, lab=self.lab, visible=study.running),
            Button.from_param(study.resume, lab=self.lab, visible=study.can_resume),
            _text(pn.bind(_status, study.status, study.problem, study.running, study.progress), "status"),
            *self.extras(),
            look="row",
        )
        return Form(
            Group(*fields, look="row fields"),
            actions,
            look="card column plan",
            label="Plan of the study",
            css_classes=["plan"],
            stylesheets=css("study_view.css"),
        )

    def _result_card(self) -> Box:
        study = self.lab.study.param
        outdated = _box(
            _text("The settings or the fields have changed since these runs.", "muted"),
            Button.from_param(study.recall, lab=self.lab),
            look="row",
            css_classes=["outdated"],
            visible=study.is_outdated,
        )
        files = [
            Download(
                self.lab,
                saving.label.split()[-1],
                partial(saving.file, self.lab),
                description=saving.explanation,
                visible=study.has_runs,
            )
            for saving in study_files(self.kind)
        ]
        return _box(self._summary, *files, outdated, look="card row result", label="Result")


class _LifetimesPage(_Page):
    kind = "lifetime"
    question = "How does the lifetime scale?"
    introduction = (
        "A study averages many runs at each value, times the plateau, and fits how that time grows. "
        "Choose one from the paper or use the settings of the live run, and start it."
    )

    scenario = param.Selector(
        objects=_PAPERS,
        label="One of the paper's studies",
        doc="Set the model and these fields as in the paper.",
    )
    fit = param.Event(label="Fit", doc="Set α to the fitted exponent.")

    def extras(self) -> list[Any]:
        self.lab.param.watch(self._forget_scenario, LifetimeStudy.field_names)
        return [Menu.from_param(self.param.scenario, css_classes=["unlabelled"])]

    def cards(self) -> list[Box]:
        lab = self.lab
        self._curves = self.plot("Mean curves with standard errors")
        self._lifetimes = self.plot("Lifetime against the swept value")
        self._table = _text("", "table")
        self._scalings = Segments.from_param(lab.param.study_scaling)
        # With no lab, so that dragging it is no gesture on the run.
        self._alpha = SliderEntry.from_param(lab.param.study_alpha, lab=None, css_classes=["inline", "alpha"])
        lab.param.watch(self.redraw, ["study_scaling", "study_alpha"])
        self._fit = Button.from_param(self.param.fit)
        tools = _box(self._scalings, self._alpha, self._fit, look="row")
        return [
            _box(tools, self._caption, self._curves, look="card column filled first", label="Mean curves"),
            _box(self._lifetimes, self._table, look="card column filled second", label="Lifetimes"),
        ]

    def draw(self) -> str:
        findings = self.findings
        chosen = self.lab.study_scaling
        names = self.lab.param.study_scaling.names
        suited = {label: name for label, name in names.items() if name in findings.scalings}
        # A choice that this study does not offer shows the means, and waits for a study that does.
        self._scalings.options = suited | ({} if chosen in findings.scalings else {"Means": chosen})
        self._alpha.visible = self._fit.visible = findings.study.attrs["sweep"] == "N"
        self._fit.disabled = not math.isfinite(findings.study.attrs["exponent"])
        self._curves.scene = self.captioned(findings.curves(chosen, self.lab.study_alpha))
        self._lifetimes.scene = self.captioned(findings.lifetimes)
        self._table.object = _table(findings.table)
        return str(findings.summary)

    @param.depends("scenario", watch=True)
    def _choose(self) -> None:
        if self.scenario:
            with self.lab.reporting():
                self.lab.choose_study(self.scenario)

    def _forget_scenario(self, *_: Any) -> None:
        """Once a field is edited, the study is no longer the paper's."""
        design = SCENARIOS[self.scenario].study if self.scenario else None
        if design and not fields_of(design).items() <= self.lab.options.items():
            self.scenario = ""

    @param.depends("fit", watch=True)
    def _use_fit(self) -> None:
        exponent = self.findings.study.attrs["exponent"]
        self.lab.param.update(study_alpha=min(max(round(exponent, 2), 0), 2.5), study_scaling="collapse")


class _ScanPage(_Page):
    kind = "scan"
    question = "How do the averages depend on a setting?"
    introduction = "A scan averages runs at each value of one setting, and lays the dots on the exact curves."

    def cards(self) -> list[Box]:
        lab = self.lab
        self._chosen = self.plot("Scan")
        self._companion = self.plot("Second plot of the scan")
        lab.param.watch(self.redraw, ["scan_quantity", "scan_exact"])
        choices = Segments.from_param(lab.param.scan_quantity), Switch.from_param(lab.param.scan_exact)
        return [
            _box(
                _box(*choices, look="row"),
                self._caption,
                self._chosen,
                look="card column filled first",
                label="Averages",
            ),
            _box(self._companion, look="card column filled second", label="Second plot"),
        ]

    def draw(self) -> str:
        findings = self.findings
        for plot, quantity in ((self._chosen, self.lab.scan_quantity), (self._companion, findings.companion)):
            scene = findings.scene(quantity, self.lab.scan_exact)
            plot.param.update(
                scene=self.captioned(scene), label=f"{scene['yLabel']} against {scene['xLabel']}"
            )
        is_binder = findings.companion == "binder"
        self._companion.title = (
            "Where do the sizes cross?" if is_binder else "Is the spread that of equilibrium?"
        )
        return str(findings.summary(self.lab.scan_exact))


class _MapPage(_Page):
    kind = "map"
    question = "Where does simulation part from theory?"
    introduction = "A map runs a simulation in each cell of the phase diagram, and colours the cell by m."

    backdrop = param.Parameter(doc="The arguments of `phases`.")

    def cards(self) -> list[Box]:
        self._map = self.plot("Map of m", _backdrop, self.param.backdrop)
        return [_box(self._caption, self._map, look="card column filled first", label="Map")]

    def draw(self) -> str:
        self.backdrop = self.study.backdrop
        self._map.scene = self.captioned(self.findings)
        if not self.findings:
            return self.introduction
        is_band = self.backdrop[2] is not None and not self.study.spec.field
        gap = "Pale cells between the lines should have magnetised, and have not: they are quasistationary. "
        return f"Each cell is one run. {gap * is_band}Click a cell to watch its run."


_PAGES: dict[str, type[_Page]] = {each.kind: each for each in (_LifetimesPage, _ScanPage, _MapPage)}


def _backdrop(arguments: tuple[Any, ...] | None) -> Scene:
    return phases(*arguments) if arguments else Scene()


def _box(*objects: Any, **params: Any) -> Box:
    look = params["look"].split()
    area = look[-1:] if "card" in look else []
    return Box(*objects, stylesheets=css("study_view.css"), **{"css_classes": area} | params)


def _text(markup: Any, classes: str) -> pn.pane.HTML:
    sheets = css("base.css", "study_view.css")
    return pn.pane.HTML(
        markup, css_classes=["text", *classes.split()], stylesheets=sheets, margin=0, disable_math=True
    )


def _rich(text: str) -> str:
    return re.sub(r"_(c|FD)\b", r"<sub>\1</sub>", html.escape(text).replace("^α", "<sup>α</sup>"))


def _status(status: str, problem: str, running: bool, progress: float) -> str:
    bar = f'<progress aria-label="Progress of the study" value="{progress}"></progress> ' if running else ""
    if problem and not running:
        return f'<span class="alarm">{html.escape(problem)}</span>'
    return f'{bar}<span class="muted">{html.escape(status)}</span>'


def _table(columns: dict[str, list[str]]) -> str:
    rows = zip(*columns.values(), strict=True)
    head = "".join(f'<th scope="col">{name}</th>' for name in columns)
    body = "".join(f"<tr>{''.join(f'<td>{html.escape(cell)}</td>' for cell in row)}</tr>" for row in rows)
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
