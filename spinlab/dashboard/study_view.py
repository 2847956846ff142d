"""The Study view: a plan with its estimate, and what the finished runs say so far."""

import html
import math
from functools import partial
from typing import Any

import panel as pn
import param

from spinlab.dashboard.base.assets import css
from spinlab.dashboard.base.layouts import Box
from spinlab.dashboard.base.widgets import Button, Menu, Segments, Slider, widget_for
from spinlab.dashboard.plot import Plot
from spinlab.dashboard.toolbar.downloads import STUDY_CSV, STUDY_NETCDF, Download
from spinlab.live.lab import Lab
from spinlab.live.labels import describe
from spinlab.live.study.form import FIELDS, fields_of
from spinlab.plots.study_scenes import SCALINGS
from spinlab.studies.paper.scenarios import SCENARIOS

_EMPTY = (
    "A study averages many runs at each value, times the plateau, and fits how that time grows. "
    "Choose one from the paper or use the settings of the live run, and start it."
)
_PAPERS = {"From the paper…": ""} | {
    each.title.replace("_c", "c"): key for key, each in SCENARIOS.items() if each.study
}
_IN_THE_CAPTION = ("n", "D", "N", "dynamics", "energy", "initial", "seed")


class StudyView(pn.viewable.Viewer):
    scenario = param.Selector(
        objects=_PAPERS,
        label="One of the paper's studies",
        doc="Set the model and these fields as in the paper.",
    )
    scaling = param.Selector(
        objects={name: name for name in SCALINGS},
        label="Scaling of the curves",
        doc="Rescale the axes, to see whether the curves fall on one another.",
    )
    alpha = param.Number(
        0.0, bounds=(0, 2.5), label="α", doc="The curves collapse when α is the lifetime's exponent."
    )
    fit = param.Event(label="Fit", doc="Set α to the fitted exponent.")

    def __init__(self, lab: Lab, **layout: Any) -> None:
        super().__init__()
        self.lab, self.study = lab, lab.study
        self._layout = {"sizing_mode": "stretch_both"} | layout
        self._curves = Plot(lab, label="Mean curves with standard errors", css_classes=["grow"])
        self._lifetimes = Plot(lab, label="Lifetime against the swept value", css_classes=["grow"])
        lab.param.watch(self._forget_scenario, [f"study_{name}" for name in FIELDS])
        self.study.param.watch(self._draw, "findings")
        self._draw()

    def __panel__(self) -> Box:
        found = self.study.param.findings.rx.is_not(None)
        empty = _box(_text(_EMPTY, "muted"), look="card empty", visible=found.rx.not_())
        cards = [self._curves_card(), self._lifetimes_card(), self._result_card()]
        for card in cards:
            card.visible = found
        return _box(self._plan_card(), empty, *cards, look="study", **self._layout)

    def _plan_card(self) -> Box:
        lab, study = self.lab, self.study.param
        fields = [
            widget_for(
                lab.param[f"study_{name}"],
                css_classes=["stacked", name],
                placeholder="auto" * (name == "t_max"),
            )
            for name in FIELDS
        ]
        is_idle = study.running.rx.not_()
        actions = [
            Button.from_param(
                study.start, icon="play", look="primary", visible=is_idle, disabled=study.problem.rx.bool()
            ),
            Button.from_param(study.cancel, visible=study.running),
            Button.from_param(study.resume, visible=study.can_resume),
            _text(pn.bind(_status, study.status, study.problem, study.running, study.progress), "status"),
        ]
        heading = _text("<h2>How does the lifetime scale?</h2>", "heading")
        return _box(
            _box(heading, Menu.from_param(self.param.scenario, css_classes=["unlabelled"]), look="row"),
            _box(*fields, look="row fields"),
            _box(*actions, look="row"),
            look="card column plan",
            label="Plan of the study",
        )

    def _curves_card(self) -> Box:
        findings = self.study.param.findings
        scalings = Segments.from_param(self.param.scaling)
        sweeps_N = findings.rx.pipe(lambda each: bool(each) and each.study.attrs["sweep"] == "N")
        alpha = Slider.from_param(
            self.param.alpha, start=0, end=2.5, css_classes=["inline", "alpha"], visible=sweeps_N
        )
        has_no_fit = findings.rx.pipe(lambda each: not (each and math.isfinite(each.study.attrs["exponent"])))
        fit = Button.from_param(self.param.fit, visible=sweeps_N, disabled=has_no_fit)
        caption = _text(findings.rx.pipe(lambda _: _rich(self._caption())), "muted small")
        tools = _box(scalings, alpha, fit, look="row")
        return _box(tools, caption, self._curves, look="card column filled curves", label="Mean curves")

    def _lifetimes_card(self) -> Box:
        table = _text(
            self.study.param.findings.rx.pipe(lambda each: _table(each.table if each else {})), "table"
        )
        return _box(self._lifetimes, table, look="card column filled lifetimes", label="Lifetimes")

    def _result_card(self) -> Box:
        summary = self.study.param.findings.rx.pipe(lambda each: _rich(each.summary if each else ""))
        return _box(
            _text(summary, "summary"),
            *(
                Download(self.lab, label, partial(saving.file, self.lab), description=saving.explanation)
                for label, saving in (("CSV", STUDY_CSV), ("NetCDF", STUDY_NETCDF))
            ),
            look="card row result",
            label="Result",
        )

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
    def _fit(self) -> None:
        exponent = self.study.findings.study.attrs["exponent"]
        self.param.update(alpha=min(max(round(exponent, 2), 0), 2.5), scaling="t / N^α")

    @param.depends("alpha", watch=True)
    def _collapse(self) -> None:
        self.scaling = "t / N^α"

    @param.depends("scaling", "alpha", watch=True)
    def _draw(self, *_: Any) -> None:
        if (findings := self.study.findings) is None:
            return
        names = {name: name for name in findings.scalings}
        if names != self.param.scaling.names:
            self.param.scaling.objects = names
        if self.scaling not in names:
            self.scaling = "Means"
        scene = findings.curves(self.scaling, self.alpha)
        self._curves.scene = scene | {"caption": self._caption()}
        self._lifetimes.scene = findings.lifetimes | {"caption": self._caption()}

    def _caption(self) -> str:
        if (collector := self.study.collector) is None:
            return ""
        plan = collector.plan
        return describe({name: getattr(plan.spec, name) for name in _IN_THE_CAPTION if name != plan.sweep})


def _box(*objects: Any, **params: Any) -> Box:
    look = params["look"].split()
    area = look[-1:] if "card" in look else []
    return Box(*objects, stylesheets=css("study_view.css"), css_classes=area, **params)


def _text(markup: Any, classes: str) -> pn.pane.HTML:
    sheets = css("base.css", "study_view.css")
    return pn.pane.HTML(
        markup, css_classes=["text", *classes.split()], stylesheets=sheets, margin=0, disable_math=True
    )


def _rich(text: str) -> str:
    return html.escape(text).replace("^α", "<sup>α</sup>").replace("_c ", "<sub>c</sub> ")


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
