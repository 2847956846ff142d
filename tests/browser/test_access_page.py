"""Themes, small screens, the keyboard and screen readers."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

AXIS = "Bokeh.index.roots.find((view) => view.el.closest('#trace-m')).model.left[0]"


def serious_findings(tab):
    findings = Axe().run(tab.page).response["violations"]
    return [
        (finding["id"], [node["target"] for node in finding["nodes"]])
        for finding in findings
        if finding["impact"] in ("serious", "critical")
    ]


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_axe_finds_nothing_serious(open_page, scheme):
    tab = open_page("?lesson=bath-n1&bad=1", color_scheme=scheme)
    tab.drawn("figure-diagram", "points", "size")
    assert serious_findings(tab) == []
    for view in ("Theory", "Study", "Model"):
        tab.control(view).check()
        expect(tab.page.locator(f"#{view.lower()}")).to_be_visible()
        assert serious_findings(tab) == []
    for dialog in ("Lessons", "Help"):
        tab.button(dialog).click()
        assert serious_findings(tab) == []
        tab.page.keyboard.press("Escape")


def test_dark_and_projector_modes_reach_the_plots_and_are_remembered(open_page):
    tab = open_page()
    tab.drawn("trace-m")
    light = tab.page.evaluate(
        f"[{AXIS}.axis_label_text_color, parseFloat({AXIS}.major_label_text_font_size)]"
    )
    tab.button("Dark theme").click()
    tab.button("Projector mode").click()
    tab.page.reload()
    tab.drawn("trace-m")
    dark = tab.page.evaluate(f"[{AXIS}.axis_label_text_color, parseFloat({AXIS}.major_label_text_font_size)]")
    assert int(light[0][1:3], 16) < 100 < int(dark[0][1:3], 16)
    assert dark[1] > 1.3 * light[1]
    expect(tab.page.locator("#trace-energy")).to_be_in_viewport(ratio=1)


def test_a_phone_needs_no_sideways_scrolling_and_turns_the_sphere_by_finger(open_page):
    tab = open_page("?lesson=bath-n1", width=390, height=844, has_touch=True, is_mobile=True)
    tab.drawn("trace-m")
    canvas = tab.page.locator("#spin-view canvas")
    canvas.scroll_into_view_if_needed()
    before, box = canvas.evaluate("canvas => canvas.toDataURL()"), canvas.bounding_box()
    screen = tab.page.context.new_cdp_session(tab.page)
    for kind, shift in (("touchStart", 50), ("touchMove", 90), ("touchMove", 120)):
        screen.send(
            "Input.dispatchTouchEvent",
            {"type": kind, "touchPoints": [{"x": box["x"] + shift, "y": box["y"] + shift}]},
        )
    screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    assert canvas.evaluate("canvas => canvas.toDataURL()") != before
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
        "[...document.querySelectorAll('button, select, summary, input:not([type=radio]),"
        " :checked:not(option)')].filter((each) => each.checkVisibility())"
    )
    tab.page.evaluate("addEventListener('focusin', (event) => (event.target.dataset.reached = 'yes'))")
    for _ in range(tab.page.evaluate(f"{controls}.length") + 12):
        tab.page.keyboard.press("Tab")
    assert (
        tab.page.evaluate(f"{controls}.filter((each) => !each.dataset.reached).map((each) => each.outerHTML)")
        == []
    )

    unexplained = (
        f"{controls}.filter((each) => !each.closest('[data-hint], #legend, summary'))"
        ".map((each) => each.outerHTML)"
    )
    assert tab.page.evaluate(unexplained) == []
    tab.page.focus("#set-D")
    expect(tab.page.locator("#tooltip")).to_contain_text("equator")


def test_every_formula_fits_a_phone(open_page):
    page = open_page("?view=model", width=390).page
    expect(page.locator("#model math").first).to_be_visible()
    spare = page.locator("#model math").evaluate_all("all => all.map((m) => m.clientWidth - m.scrollWidth)")
    assert min(spare) >= -1
