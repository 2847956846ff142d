"""The live run and its controls."""

import re

import pytest
from playwright.sync_api import expect


def test_the_page_opens_running_fits_a_laptop_and_asks_nothing_of_the_internet(open_page, server):
    tab = open_page("?full=1").reach(1)
    expect(tab.page.locator("#regime")).to_contain_text(
        re.compile(r"Unstable.*0\.4762.*0\.2381.*0\.07948.*1\.916.*0\.5751", re.S)
    )
    for part in (tab.field("seed"), tab.button("Kick"), tab.page.get_by_text("Numerics")):
        expect(part).to_be_in_viewport(ratio=1)
    for part in ("#trace-m", "#trace-energy", "#spin-view", "#histogram", ".plots:has(.handle)"):
        expect(tab.page.locator(part)).to_be_in_viewport(ratio=1)
    assert all(url.startswith((server.url, "blob:", "data:")) for url in tab.requests)


def test_pause_step_and_restart(open_page):
    tab = open_page().reach(3)
    tab.pause()
    paused_at = tab.time
    tab.button("Step").click()
    assert tab.reach(paused_at + 0.05).time < paused_at + 0.4
    tab.type("speed", "0.01")
    tab.button("Restart").click()
    expect(tab.page.locator("#clock")).to_have_text("t = 0.0")


def test_a_bath_is_switched_on_mid_run_with_a_mark(open_page):
    tab = open_page().reach(2)
    expect(tab.field("gamma")).to_be_hidden()
    tab.control("LLG bath").check()
    expect(tab.page.locator("#regime")).to_contain_text("Bath below")
    expect(tab.field("gamma")).to_be_visible()
    tab.until(lambda: "LLG bath" in tab.drawn("trace-m"))
    marked_at = tab.drawn("trace-m")["LLG bath"][0][0]
    assert marked_at >= 1.8
    assert float(tab.address["changes"].split(":")[0]) == pytest.approx(marked_at, abs=0.01)


def test_numbers_are_typed_or_dragged_and_a_refused_one_is_put_back(open_page):
    tab = open_page().reach(1)
    tab.type("energy", "0,3863")
    expect(tab.page.locator("#trace-slow .readout")).to_contain_text("⟨cos⁴θ⟩ = ")
    expect(tab.page.locator(".note:visible")).to_have_text("T = 0.776142 in equilibrium")
    tab.type("energy", "7")
    expect(tab.messages).to_contain_text("1.666")
    expect(tab.field("energy")).to_have_value("0.3863")
    tab.control("Slider for N").press("Home")
    tab.wait_for_address("N", "2")
    expect(tab.messages).to_be_empty()
    tab.type("D", "1")
    tab.messages.get_by_role("button", name="Use ε =").click()
    tab.wait_for_address("D", "1")


def test_the_model_view(open_page):
    tab = open_page().reach(0.1)
    tab.control("Model").check()
    expect(tab.page.locator("#model")).to_contain_text("Das and Shamik Gupta")
    formulas = tab.page.locator("#model math").all_text_contents()
    assert ["B" in formula for formula in formulas if formula.strip().startswith(("ε", "hi=", "f("))] == [
        True
    ] * 3
    assert tab.page.locator("#model mfrac").first.bounding_box()["height"] > 25
    expect(tab.field("D")).to_have_count(0)
    tab.wait_for_address("view", "model")


def test_the_start_is_set_by_its_energy_or_its_temperature(open_page):
    tab = open_page().reach(0.1)
    expect(tab.field("T")).to_have_count(0)
    tab.control("Set by").get_by_label("T").check()
    expect(tab.field("T")).to_have_value("0.386169")
    tab.type("T", "0.776142")
    expect(tab.page.locator(".note:visible")).to_have_text("ε = 0.3863 in equilibrium")
    tab.control("Initial state").select_option("Aligned")
    expect(tab.page.locator("#regime")).to_contain_text("Ground state")
    expect(tab.field("T")).to_have_count(0)


def test_numerics_unfold_and_a_long_seed_keeps_its_digits(open_page):
    tab = open_page(f"?N=500&seed={2**62 + 1}&full=1").reach(0.1)
    expect(tab.field("seed")).to_have_value(str(2**62 + 1))
    tab.button("New seed").click()
    expect(tab.field("seed")).not_to_have_value(str(2**62 + 1))
    tab.page.get_by_text("Numerics").press("Enter")
    expect(tab.field("dt")).to_have_attribute("placeholder", "auto")
    expect(tab.page.get_by_text("Numerics")).to_be_focused()
    tab.type("dt", "0.01")
    tab.wait_for_address("dt", "0.01")
    tab.page.reload()
    expect(tab.field("dt")).to_have_value("0.01")


def test_the_repeat_buttons(open_page):
    tab = open_page().reach(1)
    tab.button("Repeat at 4N").click()
    expect(tab.field("N")).to_have_value("8000")
    tab.reach(0.5).button("Repeat in a bath").click()
    expect(tab.control("LLG bath")).to_be_checked()
    tab.reach(0.5).button("Repeat isolated").click()
    expect(tab.control("Isolated")).to_be_checked()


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
