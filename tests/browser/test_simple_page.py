"""The page that a bare address opens, its one switch, and fingers and double clicks."""

import pytest
from driver import PHONE
from playwright.sync_api import expect

# A slider counts with its box, and a set of choices once.
CONTROLS = """new Set(
  deep('button, select, summary, input, a[href], [role=slider], [tabindex="0"]:not(.term)')
    .filter((each) => each.checkVisibility() && !each.matches('[class^=bk-]'))
    .map((each) => each.closest('.control, [role=radiogroup]') ?? each)
).size"""
PARTS = ("#intro", "#regime", "#spin-view", "#trace-m", "#trace-chosen", ".plots:has(.handle)")


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_it_has_few_controls_fits_a_laptop_and_is_clean_for_axe(open_page, scheme):
    tab = open_page("", color_scheme=scheme).reach(0.5)
    expect(tab.page.locator(".handle")).to_be_visible()
    assert min(tab.page.locator("#spin-view").bounding_box()[side] for side in ("width", "height")) > 420
    assert tab.serious_findings() == []
    for dynamics, last in {"Isolated": "energy", "LLG bath": "gamma"}.items():
        tab.control(dynamics).check()
        expect(tab.control(dynamics)).to_be_in_viewport(ratio=1)
        expect(tab.field(last)).to_be_in_viewport(ratio=1)
        for part in PARTS:
            expect(tab.page.locator(part)).to_be_in_viewport(ratio=1)
        assert 15 <= tab.page.evaluate(CONTROLS) <= 22


def test_the_suggestion_can_be_tried_and_symbols_explain_themselves(open_page):
    tab = open_page("?seed=1").reach(0.1)
    expect(tab.page.locator("#suggestion")).to_contain_text("Raise the energy ε to 0.16.")
    tab.button("Try it").click()
    expect(tab.field("energy")).to_have_value("0.16")
    expect(tab.page.locator("#now")).to_contain_text("Stuck")
    tooltip = tab.page.locator(".tooltip")
    tab.page.locator(".numbers .term", has_text="ε*").hover()
    expect(tooltip).to_contain_text("band is unstable")
    tab.page.keyboard.press("Shift")
    tab.page.locator("#regime .term", has_text="meq").focus()
    expect(tooltip).to_contain_text("magnetisation in equilibrium")


def test_the_switch_is_remembered_and_what_is_in_use_is_never_hidden(open_page, server):
    tab = open_page("?N=500&field=0.1&log_m=1&dt=0.01&diagram=caloric&projection=flat").reach(0.1)
    for control in (tab.field("field"), tab.field("dt"), *map(tab.control, ("log m", "T(ε)", "Flat"))):
        expect(control).to_be_visible()
    expect(tab.button("Kick")).to_have_count(0)
    tab.type("field", "0")
    tab.until(lambda: "changes" in tab.address)
    expect(tab.field("field")).to_be_visible()

    tab.control("All controls").check()
    expect(tab.button("Kick")).to_be_visible()
    tab.page.goto(server.url + "?N=500")
    expect(tab.button("Kick")).to_be_visible()
    tab.control("All controls").uncheck()
    expect(tab.button("Kick")).to_have_count(0)
    tab.page.goto(server.url + "?N=500")
    expect(tab.reach(0.1).control("All controls")).not_to_be_checked()


def test_on_a_phone_a_swipe_scrolls_and_edits_nothing(open_page):
    tab = open_page("?N=500&seed=1", **PHONE).reach(0.5)
    for part in ("#intro", "#spin-view", "#now"):
        expect(tab.page.locator(part)).to_be_in_viewport(ratio=1)
    assert tab.page.evaluate("document.documentElement.scrollWidth") == 390
    assert tab.serious_findings() == []
    tab.pause()
    before = (tab.time, tab.address)
    sphere = tab.page.locator("#spin-view canvas")
    track = tab.control("Slider for D")
    for target in (sphere, track, tab.page.locator("#trace-m")):
        assert tab.swipe(target, right=6, down=-120, at=(0.8, 0.5)) > 60
    assert tab.swipe(tab.page.locator(".plot:has(.handle)"), down=120, at=(0.8, 0.3)) < -60
    expect(tab.field("D")).to_have_value("5")

    picture = sphere.evaluate("canvas => canvas.toDataURL()")
    assert tab.swipe(sphere, right=80) == 0
    assert sphere.evaluate("canvas => canvas.toDataURL()") != picture
    tab.page.locator("label", has_text="Anisotropy D").tap()
    expect(tab.page.locator(".tooltip")).to_contain_text("equator")
    tab.page.locator("#regime .term", has_text="ε*").tap()
    expect(tab.page.locator(".tooltip")).to_contain_text("band is unstable")
    assert (tab.time, tab.address) == before

    tab.swipe(track, right=-60, at=(0.3, 0.5))
    tab.until(lambda: float(tab.address.get("D", 5)) < 5)


def test_a_double_click_is_one_click(open_page):
    tab = open_page("?N=500&seed=1&full=1").reach(0.1)
    tab.button("Repeat at 4N").dblclick(delay=60)
    expect(tab.field("N")).to_have_value("2000")
    tab.button("Pause").dblclick(delay=60)
    tab.type("D", "6")
    tab.wait_for_address("D", "6")
    expect(tab.field("N")).to_have_value("2000")
    expect(tab.button("Run")).to_be_visible()
