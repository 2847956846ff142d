"""The widgets and the components, in Python."""

import json
import re
import subprocess
import sys

import panel as pn
import param
import pytest

from spinlab import settings
from spinlab.dashboard import Controls, Lab
from spinlab.dashboard.base.assets import STATIC, served_script
from spinlab.dashboard.base.form import Form, Group
from spinlab.dashboard.base.widgets import Control, SliderEntry, widget_for
from spinlab.plots import palette


@pytest.fixture
def lab():
    return Lab(N=100, seed=1, running=False)


def on_show(controls):
    widgets = pn.panel(controls).select(Control)
    shown = [widget.setting for widget in widgets if widget.visible and widget.setting in settings.NAMES]
    return [name for name in shown if name not in ("method", "dt")]  # which are folded away


def test_the_controls_show_just_the_settings_that_have_an_effect(lab):
    controls = Controls(lab)
    assert on_show(controls) == ["n", "D", "N", "initial", "energy", "beta_fd", "dynamics", "field", "seed"]
    lab.param.update(dynamics="llg", initial="aligned")
    assert on_show(controls)[3:] == ["initial", "dynamics", "T", "gamma", "field", "seed"]


def test_a_slider_takes_its_range_from_the_declaration_and_is_bound_both_ways(lab):
    slider = SliderEntry.from_param(lab.param.N)
    assert (slider.start, slider.end, slider.scale, slider.label) == (2, 10**6, "log", "Spins N")
    slider.value = 300
    assert lab.spec.N == 300
    lab.N = 400
    assert (slider.value, slider.text) == (400, "400")


def test_a_refused_value_leaves_the_widget_as_it_was(lab):
    slider = SliderEntry.from_param(lab.param.energy)
    with pytest.raises(ValueError, match=r"1\.666"):
        slider.value = 7.0
    assert (slider.value, slider.text, lab.energy) == (0.0212, "0.0212", 0.0212)


def test_widgets_serve_any_parameterized_object():
    class Mine(param.Parameterized):
        width = settings.Number(2.0, slider=settings.Slider(1, 100, "log"))
        shape = param.Selector(objects={"Round": 0, "Square": 4})

    mine = Mine()
    width, shape = (widget_for(mine.param[name]) for name in ("width", "shape"))
    mine.param.update(width=1 / 3, shape=4)
    assert (width.scale, width.text, shape.labels[int(shape.text)]) == ("log", "0.333333", "Square")


def test_a_form_shows_its_widgets_as_they_change(lab):
    form = Form(
        Group(SliderEntry.from_param(lab.param.D), title="Model"), SliderEntry.from_param(lab.param.N)
    )
    lab.param.update(D=6.5, N=300)
    group, *sliders = json.loads(form.appearances)
    assert group["title"] == "Model"
    assert [(slider["setting"], slider["text"]) for slider in sliders] == [("D", "6.5"), ("N", "300")]


def test_the_browsers_palette_is_pythons():
    exported = dict(re.findall(r"export const (\w+) = (.*);", (STATIC / "js/palette.js").read_text("utf-8")))
    assert {name: json.loads(text) for name, text in exported.items()} == {
        "LIGHT": vars(palette.LIGHT),
        "DARK": vars(palette.DARK),
        "FONT": palette.FONT,
    }


@pytest.mark.slow
def test_scripts_import_and_export_only_in_ways_that_can_be_joined():
    assert re.findall(r"^(?:import|export)\b.*", served_script(), re.MULTILINE) == []


@pytest.mark.slow
def test_importing_and_embedding_change_nothing_for_the_process():
    code = """if True:
        import gc, sys, panel as pn
        state = lambda: (pn.config.param.values(), sys.getswitchinterval(), gc.get_threshold())
        before = state()
        from spinlab.dashboard import Dashboard, Lab
        pn.panel(Dashboard(Lab(N=100))).get_root()
        assert state() == before
    """
    subprocess.run([sys.executable, "-c", code], check=True)
