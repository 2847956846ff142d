from driver import PHONE, expect


def test_a_run_is_rewound_branched_and_taken_back(open_page):
    tab = open_page("?N=2000&seed=1&speed=5").reach(20)
    page = tab.page
    timeline = page.get_by_role("slider", name="Timeline")
    plot = page.locator("#trace-m")
    box = plot.bounding_box()
    plot.click(position={"x": box["width"] / 2, "y": box["height"] / 2})
    expect(tab.button("Run")).to_be_visible()
    tab.until(lambda: 0.5 < tab.time < 6)
    expect(plot.locator(".future")).to_be_visible()

    timeline.press("End")
    end = tab.reach(20).time
    expect(plot.locator(".future")).to_be_hidden()
    timeline.press("Home")
    tab.until(lambda: tab.time == 0)
    timeline.press("ArrowRight")
    tab.until(lambda: 0 < tab.time < 1)

    track = timeline.bounding_box()
    page.mouse.move(track["x"] + 20, track["y"] + 8)
    page.mouse.down()
    page.mouse.move(track["x"] + 0.7 * track["width"], track["y"] - 40, steps=4)
    page.mouse.up()
    tab.until(lambda: 3 < tab.time == round(float(tab.address.get("at", 0)), 1))
    expect(page.locator(".bubble")).to_be_hidden()
    at = tab.time
    readout = plot.locator(".readout").inner_text()

    tab.control("LLG bath").check()
    expect(page.locator("#legend")).to_contain_text("still Isolated")
    expect(page.locator(".ticks i")).to_have_count(1)
    page.keyboard.press("Control+z")
    expect(tab.control("Isolated")).to_be_checked()
    expect(page.locator("#legend")).not_to_contain_text("still Isolated")
    expect(plot.locator(".readout")).to_have_text(readout)

    tab.type("D", "7")
    tab.until(lambda: tab.time == 0)
    tab.button("Undo").click()
    expect(tab.field("D")).to_have_value("5")
    tab.until(lambda: tab.time == at)
    timeline.press("End")
    tab.reach(end)
    assert tab.serious_findings() == []


def test_a_finger_scrolls_past_the_timeline_or_drags_it(open_page):
    tab = open_page("?N=2000&seed=1&at=20", **PHONE).reach(20)
    timeline = tab.page.get_by_role("slider", name="Timeline")
    assert tab.swipe(timeline, down=-120) > 60
    assert tab.time == 20
    assert tab.swipe(timeline, right=-60) == 0
    tab.until(lambda: 0 < tab.time < 2)
