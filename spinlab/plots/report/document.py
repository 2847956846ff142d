"""The report of `spinlab reproduce`: one HTML file that needs no network."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import holoviews as hv
import jinja2
import xarray as xr
from bokeh.embed import json_item
from bokeh.resources import Resources
from markupsafe import Markup, escape

from spinlab.plots.elements import overlay
from spinlab.plots.live import restyle
from spinlab.plots.palette import FONT, LIGHT, on_light
from spinlab.plots.report import figures as paper
from spinlab.plots.scene import Scene
from spinlab.settings import DYNAMICS
from spinlab.studies import summary
from spinlab.studies.paper.claims import TOLERANCES, claims
from spinlab.studies.paper.comparisons import comparisons
from spinlab.studies.paper.reproduction import DATA, Results
from spinlab.studies.paper.scenarios import SCENARIOS
from spinlab.studies.paper.verdicts import RULES
from spinlab.version import __version__

_HEIGHT = 300
Drawing = tuple[Any, dict[str, Any]]  # a panel's legend, and its plot for BokehJS


def drawings(key: str, study: xr.Dataset | None) -> list[Drawing]:
    """One scenario's panels, in the report's order. They take nearly all of its time."""
    figures = (figure for section in paper.sections().values() for figure in section)
    scenes = (panel.draw(study) for figure in figures for panel in figure.panels if panel.key == key)
    return [(scene["key"], dict(json_item(_figure(scene)))) for scene in scenes]


def report_html(
    results: Results, seed: int, paper_scale: bool, drawn: Mapping[str, list[Drawing]] | None = None
) -> str:
    """The claims and the figures of these scenarios. `drawn` has the `drawings` that are made already."""
    unplaced = {key: iter((drawn or {}).get(key) or drawings(key, study)) for key, study in results.items()}
    plots: list[dict[str, Any]] = []
    sections, groups, listed = [], [], set()
    for title, figures in paper.sections().items():
        cards = [card for figure in figures if (card := _card(figure, results, unplaced, plots))]
        rows = []
        for card in cards:
            for key in (key for key in card["keys"] if key not in listed):
                listed.add(key)
                rows.append((card["figure"].number, SCENARIOS[key].title, claims(key, results[key])))
        if cards:
            sections.append((title, cards))
        if rows:
            groups.append((title, rows))

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("spinlab.plots.report", "."),
        autoescape=True,
        trim_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters.update(typeset=typeset, on_light=on_light)
    environment.policies["json.dumps_kwargs"] = {}  # Bokeh's references break if the keys are sorted
    return environment.get_template("report.html.j2").render(
        sections=sections,
        groups=groups,
        tally=Counter(claim.verdict for _, rows in groups for _, _, found in rows for claim in found),
        predictions=paper.PREDICTIONS,
        compared=[(SCENARIOS[key].title, row) for key in results for row in comparisons(key, results[key])],
        rules=RULES,
        tolerances=TOLERANCES,
        runs=sum(int(study.runs_finished.sum()) for study in results.values() if study is not None),
        seed=seed,
        paper_scale=paper_scale,
        version=__version__,
        data=DATA,
        colours=LIGHT,
        font=Markup(FONT),
        height=_HEIGHT,
        plots=plots,
        # Not `render_js`, which would add links to the scripts of Panel, loaded by HoloViews.
        bokeh=Markup("\n".join(Resources(mode="inline", components=["bokeh"], log_level="warn").js_raw)),
    )


def typeset(text: str) -> Markup:
    """Plain text as HTML, with ε_c, β_FD and N^α given real sub- and superscripts, and equations unbroken."""
    html = re.sub(r"(?<=[εβmT])_(c|FD|eq)\b", r"<sub>\1</sub>", str(escape(text)))
    return Markup(re.sub(" ([=±]) ", "&nbsp;\\1&nbsp;", html.replace("^α", "<sup>α</sup>")))


def _card(
    figure: paper.Figure,
    results: Results,
    unplaced: Mapping[str, Iterator[Drawing]],
    plots: list[dict[str, Any]],
) -> dict[str, Any] | None:
    """What the template shows of a figure, if any of its scenarios was chosen. Its plots go into `plots`."""
    panels = [panel for panel in figure.panels if panel.key in results]
    if not panels:
        return None
    letters, shown = "abcdefgh"[: len(panels)], []
    for letter, panel in zip(letters, panels, strict=True):
        legend, plot = next(unplaced[panel.key])
        target = f"plot-{len(plots)}"
        shown.append({"letter": letter, "title": panel.title, "legend": legend, "target": target})
        plots.append(plot | {"target_id": target})
    keys = list(dict.fromkeys(panel.key for panel in panels))
    studies = [
        {
            "key": key,
            "letters": ", ".join(letter for letter, p in zip(letters, panels, strict=True) if p.key == key),
            "settings": _settings_text(study),
            "summary": summary.summary(study),
        }
        for key in keys
        if (study := results[key]) is not None
    ]
    models = {key[-2:] for key in keys}
    return {
        "figure": figure,
        "keys": keys,
        "panels": shown,
        "studies": studies,
        "tables": [name for name in figure.tables if name[-2:] in models or not name[-1].isdigit()],
    }


def _settings_text(study: xr.Dataset) -> str:
    settings, dynamics = study.attrs, DYNAMICS[study.attrs["dynamics"]]
    symbols = {"n": "n", "D": "D", "beta_fd": "β_FD", "energy": "ε", "N": "N"}
    symbols |= {name: symbol for name, symbol in (("T", "T"), ("gamma", "γ")) if name in dynamics.uses}
    values = [f"{symbol} = {settings[name]:.5g}" for name, symbol in symbols.items() if name in settings]
    runs = [str(count) for count in study.runs_finished.values]
    counts = f"{runs[0]} runs each" if len(set(runs)) == 1 else f"{', '.join(runs)} runs"
    return " · ".join([dynamics.short_label, *values, counts])


def _figure(scene: Scene) -> Any:
    figure = hv.render(
        overlay(scene).opts(responsive=True, height=_HEIGHT, default_tools=["box_zoom", "reset"])
    )
    # No gesture is active until it is picked, so that a finger or a wheel scrolls the page.
    figure.toolbar.update(logo=None, autohide=True, active_drag=None, active_scroll=None)
    restyle(figure)
    return figure
