"""Themes, small screens, the keyboard and screen readers."""

import pytest
from driver import PHONE
from playwright.sync_api import expect


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_axe_finds_nothing_serious(open_page, scheme):
    tab = open_page("?lesson=bath-n1&bad=1&full=1", color_scheme=scheme)
    tab.drawn("trace-m")
    tab.page.locator("summary", has_text="Ramp").click()
    expect(tab.button("Start the ramp")).to_be_visible()
    assert tab.serious_findings() == []
    tab.button("Step").click()  # which ends the question
    tab.button("Reveal the answer").click()
    for view, heading in {"Theory": "Caloric curve", "Study": "How does", "Model": "Why it is slow"}.items():
        tab.control(view).check()
        expect(tab.page.locator(".view").get_by_role("heading", name=heading)).to_be_visible()
        assert tab.serious_findings() == []
    for dialog in ("Lessons", "Save", "Help"):
        tab.button(dialog).click()
        assert tab.serious_findings() == []
        tab.page.keyboard.press("Escape")


def test_dark_and_projector_modes_reach_the_components_and_are_remembered(open_page):
    tab = open_page().reach(0.1)
    style = "p => [getComputedStyle(p).color, parseFloat(getComputedStyle(p).fontSize)]"
    light = tab.page.locator("#regime p").evaluate(style)
    tab.button("Dark theme").click()
    tab.button("Projector mode").click()
    dark = tab.page.locator("#regime p").evaluate(style)
    assert (light[0], dark[0]) == ("rgb(27, 35, 48)", "rgb(233, 237, 243)")
    assert dark[1] > 1.3 * light[1]
    tab.page.reload()
    assert tab.page.locator("#regime p").evaluate(style) == dark
    expect(tab.page.locator("#trace-energy")).to_be_in_viewport(ratio=1)


def test_a_phone_needs_no_sideways_scrolling(open_page):
    tab = open_page("?lesson=bath-n1&full=1", **PHONE)
    tab.drawn("trace-m")
    assert tab.page.evaluate("document.documentElement.scrollWidth") == 390
    tab.button("Step").tap()  # which ends the question
    for view in ("Theory", "Study", "Model", "Lab"):
        tab.control(view).check()
        expect(tab.page.locator("body")).to_have_attribute("data-view", view.lower())
        assert tab.page.evaluate("document.documentElement.scrollWidth") == 390


def test_the_keyboard_reaches_and_works_everything(open_page):
    tab = open_page().reach(1)
    tab.page.keyboard.press("Space")
    expect(tab.page.locator("#description")).to_contain_text("Paused at time")
    expect(tab.page.locator("#description")).to_contain_text("against 0.575 in equilibrium")
    tab.page.keyboard.press("p")
    expect(tab.page.locator("#legend button")).to_have_count(1)
    tab.page.keyboard.press("v")
    expect(tab.control("Flat")).to_be_checked()

    controls = (
        "deep('button, select, summary, input:not([type=radio]), :checked:not(option)')"
        ".filter((each) => each.checkVisibility() && !each.disabled)"
    )
    tab.page.evaluate(
        "addEventListener('keyup', (event) => (event.composedPath()[0].dataset.reached = 'yes'))"
    )
    others = "deep('[tabindex=\"0\"]').length"  # symbols that explain themselves, the sphere, the timeline
    for _ in range(tab.page.evaluate(f"{controls}.length + {others}") + 4):
        tab.page.keyboard.press("Tab")
    missed = f"{controls}.filter((each) => !each.dataset.reached).map((each) => each.outerHTML)"
    assert tab.page.evaluate(missed) == []

    unexplained = (
        f"{controls}.filter((each) => !each.closest('[data-hint], #legend, summary'))"
        ".map((each) => each.outerHTML)"
    )
    assert tab.page.evaluate(unexplained) == []
    tab.field("D").focus()
    expect(tab.page.locator(".tooltip")).to_contain_text("equator")


def test_keys_leave_fields_alone_and_can_be_switched_off(open_page):
    tab = open_page().reach(0.1)
    tab.field("energy").press("+")
    tab.field("energy").fill("0.0212")
    tab.button("Step").press("+")
    expect(tab.field("speed")).to_have_value("10")
    tab.page.keyboard.press("?")
    tab.control("Use these keys").uncheck()
    tab.page.keyboard.press("Escape")
    tab.page.keyboard.press("+")
    tab.button("Pause").click()
    expect(tab.button("Run")).to_be_visible()
    expect(tab.field("speed")).to_have_value("10")


def test_every_formula_fits_a_phone(open_page):
    page = open_page("?view=model", width=390).page
    expect(page.locator("#model math").first).to_be_visible()
    spare = page.locator("#model math").evaluate_all("all => all.map((m) => m.clientWidth - m.scrollWidth)")
    assert min(spare) >= -1
