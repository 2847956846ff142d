"""The live run, its controls, the spins and the diagrams."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

import spinlab as sl


def test_the_page_opens_running_fits_a_laptop_and_asks_nothing_of_the_internet(open_page, server):
    tab = open_page("").reach(1)
    expect(tab.page.locator("#regime")).to_contain_text(
        re.compile(r"Unstable.*0\.4762.*0\.2381.*0\.07948.*1\.916.*0\.5751", re.S)
    )
    assert tab.drawn("figure-diagram", "points", "size") == {13: (5, 0.0212)}
    for part in ("#set-seed", "#trace-m", "#trace-energy", "#spin-view", "#histogram", "#figure-diagram"):
        expect(tab.page.locator(part)).to_be_in_viewport(ratio=1)
    assert all(url.startswith((server.url, "blob:", "data:")) for url in tab.requests)


def test_the_traces_are_the_librarys_with_theory_over_them(open_page):
    tab = open_page("?N=2000&seed=1&speed=5&log_t=0&log_m=1&infinite=1").reach(6)
    tab.pause()
    tab.page.wait_for_function("!document.querySelector('#limit-note').textContent")
    lines, spec = tab.drawn("trace-m"), sl.RunSpec(N=2000, seed=1)
    traces = sl.run(spec, 5)
    assert np.interp(traces.t, *lines["this run"]) == pytest.approx(traces.m.values, abs=1e-5)
    assert lines["equilibrium"][1][0] == pytest.approx(0.575109, abs=1e-6)
    t, guide = lines["exp(Ωt)"]
    assert np.polyfit(t, np.log(guide), 1)[0] == pytest.approx(1.91606, abs=1e-4)
    assert np.interp(2, *lines["N = ∞"]) == pytest.approx(float(traces.m.interp(t=2)), abs=0.1)
    histogram = tab.drawn("histogram")
    assert set(histogram) == {"start", "Boltzmann", "N = ∞"}
    assert np.trapezoid(*histogram["Boltzmann"]) == pytest.approx(1, abs=1e-3)


def test_pause_step_restart_and_zoom(open_page):
    tab = open_page().reach(3)
    tab.pause()
    paused_at = tab.time
    tab.button("Step").click()
    assert tab.reach(paused_at + 0.1).time < paused_at + 0.4
    box = tab.page.locator("#trace-m").bounding_box()
    tab.page.drag_and_drop(
        "#trace-m",
        "#trace-m",
        source_position={"x": 200, "y": 90},
        target_position={"x": box["width"] / 2, "y": 90},
    )
    assert 0.1 < tab.drawn("trace-m")["equilibrium"][0][0] < 1
    tab.type("speed", "0.01")
    tab.button("Restart").click()
    expect(tab.page.locator("#clock")).to_have_text("t = 0.0")
    expect(tab.button("Whole run")).to_be_hidden()


def test_a_bath_is_switched_on_mid_run_with_a_mark(open_page):
    tab = open_page().reach(2)
    expect(tab.page.locator("#set-gamma")).to_be_hidden()
    tab.control("LLG bath").check()
    expect(tab.page.locator("#regime")).to_contain_text("Bath below")
    expect(tab.page.locator("#set-gamma")).to_be_visible()
    marked_at = tab.drawn("trace-m")["LLG bath"][0][0]
    assert marked_at >= 1.8
    assert float(tab.address["changes"].split(":")[0]) == marked_at


def test_numbers_are_typed_or_dragged_and_a_refused_one_is_put_back(open_page):
    tab = open_page().reach(1)
    tab.type("energy", "0,3863")
    expect(tab.page.locator("#trace-slow .readout")).to_contain_text("⟨cos⁴θ⟩ = ")
    expect(tab.page.locator("#other")).to_have_text("T = 0.776142 in equilibrium")
    tab.type("energy", "7")
    expect(tab.messages).to_contain_text("1.66667")
    expect(tab.page.locator("#set-energy")).to_have_value("0.3863")
    tab.control("Slider for N").press("Home")
    tab.wait_for_address("N", "2")
    expect(tab.messages).to_be_empty()
    tab.type("D", "1")
    tab.messages.get_by_role("button", name="Use ε =").click()
    tab.wait_for_address("D", "1")


def test_a_click_in_the_phase_diagram_moves_the_point(open_page):
    tab = open_page()
    tab.drawn("figure-diagram", "points", "size")
    tab.page.locator("#figure-diagram").click()
    expect(tab.page.locator("#set-D")).not_to_have_value("5")
    D, energy = float(tab.address["D"]), float(tab.address["energy"])
    assert 7 < D < 11
    assert 0.15 < energy < 0.25
    assert tab.drawn("figure-diagram", "points", "size") == {13: (D, energy)}


def test_the_theory_and_model_views(open_page):
    tab = open_page("?N=2000&view=theory")
    for plot, point in {
        "temperature": (5, 0.386169),
        "caloric": (0.0212, 0.386169),
        "growth": (0.0212, 1.91606),
    }.items():
        assert tab.drawn(f"figure-{plot}", "points", "size")[13] == pytest.approx(point, abs=1e-5)
    tab.control("Model").check()
    expect(tab.page.locator("#model")).to_contain_text("Das and Shamik Gupta")
    assert tab.page.locator("#model mfrac").first.bounding_box()["height"] > 25


def test_the_sphere_turns_and_unrolls(open_page):
    tab = open_page().reach(3)
    tab.pause()
    canvas = tab.page.locator("#spin-view canvas")
    pictures = [canvas.evaluate("canvas => canvas.toDataURL()")]
    for action in (
        lambda: canvas.drag_to(canvas, target_position={"x": 30, "y": 30}),
        lambda: canvas.press("ArrowUp"),
        tab.control("Turn with m").check,
        tab.control("Flat").check,
    ):
        action()
        pictures.append(canvas.evaluate("canvas => canvas.toDataURL()"))
    assert len(set(pictures)) == 5


def test_a_pin_with_another_n_shows_the_moment_that_the_axis_names(open_page):
    tab = open_page("?N=500&seed=1&log_t=0").reach(0.5)
    tab.button("Pin").click()
    tab.type("n", "2")
    expect(tab.page.locator("#trace-cos2n .readout")).to_contain_text("cos⁴")
    tab.reach(0.5)
    start = sl.Simulation(sl.RunSpec(N=500, seed=1)).observe()
    assert tab.drawn("trace-cos2n")["n = 1"][1][0] == pytest.approx(start.moment(4), rel=1e-5)


def test_runs_are_pinned_and_compared(open_page):
    tab = open_page().reach(3)
    tab.button("Repeat at 4N").click()
    expect(tab.page.locator("#legend")).to_contain_text("N = 2000N = 8000")
    assert tab.reach(1).drawn("trace-m")["N = 2000"][0][-1] >= 2.5
    tab.button("Repeat in a bath").click()
    expect(tab.page.locator("#legend")).to_contain_text("N = 8000, LLG bath, γ = 0.05")
    tab.button("Remove the pinned run N = 2000, Isolated").click()
    expect(tab.page.locator("#legend button")).to_have_count(1)


def test_a_hidden_tab_stops_and_goes_on_where_it_was(open_page):
    tab = open_page("?N=2000&speed=2&accelerate=0").reach(1)
    show = """hidden => {
        Object.defineProperty(document, 'hidden', {value: hidden, configurable: true});
        document.dispatchEvent(new Event('visibilitychange'));
    }"""
    tab.page.evaluate(show, True)
    tab.page.wait_for_timeout(700)
    hidden_at = tab.time
    tab.page.wait_for_timeout(1000)
    assert tab.time == hidden_at
    tab.page.evaluate(show, False)
    tab.reach(hidden_at + 0.5)
