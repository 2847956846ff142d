"""Sliders under the hand, and the experiments."""

from playwright.sync_api import expect

from spinlab.simulation.formats.change_text import read_changes

# Holds back what the page says to Panel, as a slow link would, and counts the slider's requests.
SLOW_LINK = """delay => {
    const send = WebSocket.prototype.send;
    globalThis.requests = 0;
    WebSocket.prototype.send = function (data) {
        requests += String(data).includes("slid");
        setTimeout(() => send.call(this, data), delay);
    };
}"""


def changes(tab):
    return [change.settings for change in read_changes(tab.address.get("changes", ""))]


def test_a_baths_temperature_acts_while_it_is_held(open_page):
    tab = open_page("?N=2000&seed=1&speed=20&accelerate=0&dynamics=monte_carlo&initial=aligned&T=0.1").reach(
        5
    )
    m = "parseFloat(deep('#trace-m .readout')[0].textContent.slice(4))"
    assert tab.page.evaluate(m) > 0.8
    tab.hold("T", 0.05, 0.3, 0.6, 0.9)
    expect(tab.page.locator("#regime")).to_contain_text("Bath above")
    tab.page.wait_for_function(f"{m} < 0.2")
    tab.let_go()
    tab.until(lambda: changes(tab)[-1:] and changes(tab)[-1]["T"] > 1.5)
    assert sum(not change.get("dragged") for change in changes(tab)) == 1
    assert tab.address["T"] == "0.1"


def test_a_setting_of_the_start_names_the_regime_while_held_and_restarts_on_release(open_page):
    tab = open_page("?N=2000&seed=1&speed=5&accelerate=0").reach(8)
    tab.hold("energy", 0.03, 0.1, 0.25)
    expect(tab.page.locator("#regime")).to_contain_text("Quasistationary")
    tab.hold("energy", 0.8)
    expect(tab.page.locator("#regime")).to_contain_text("Above ε")
    assert tab.time >= 8
    tab.let_go()
    tab.page.wait_for_function("parseFloat(deep('#clock')[0].textContent.slice(4)) < 8")
    tab.wait_for_address("energy", tab.field("energy").input_value())


def test_another_setting_gives_way_says_so_and_comes_back(open_page):
    tab = open_page().reach(0.1)
    tab.hold("D", 0.22, 0.5, 0.7)
    expect(tab.page.locator("#concession")).to_contain_text("ε raised to")
    expect(tab.field("energy")).not_to_have_value("0.0212")
    tab.drag("D", 0.3)
    expect(tab.field("energy")).to_have_value("0.0212")
    expect(tab.page.locator("#concession")).to_be_empty()
    expect(tab.messages).to_be_empty()


def test_on_a_slow_link_a_drag_neither_queues_nor_jumps_back(open_page):
    tab = open_page("?N=500&seed=1&dynamics=llg&T=0.3&accelerate=0").reach(0.1)
    tab.page.evaluate(SLOW_LINK, 500)
    track, seen, began = tab.control("Slider for T"), [], tab.page.evaluate("performance.now()")
    for step in range(30):
        tab.hold("T", 0.2 + step / 50)
        seen.append(float(track.input_value()))
    tab.let_go()
    last, seconds = tab.field("T").input_value(), (tab.page.evaluate("performance.now()") - began) / 1000
    tab.until(lambda: [change.get("T") for change in changes(tab)[-1:]] == [float(last)])
    assert seen == sorted(set(seen))
    assert 2 <= tab.page.evaluate("requests") <= 2 * seconds + 2
    expect(tab.field("T")).to_have_value(last)


def test_a_ramp_a_reversal_and_a_kick(open_page):
    tab = open_page("?N=500&seed=1&speed=5&accelerate=0&full=1").reach(1)
    tab.control("Nudge").check()
    tab.button("Reverse").click()
    tab.until(lambda: [set(change) for change in changes(tab)] == [{"reverse", "nudge"}])
    tab.button("Kick").click()
    tab.until(lambda: set(changes(tab)[-1]) == {"pulse", "over"})
    tab.page.locator("summary", has_text="Ramp").click()
    tab.type("ramp_to", "0.9")
    tab.type("ramp_over", "5")
    tab.wait_for_address("ramp_over", "5")
    tab.button("Start the ramp").click()
    expect(tab.control("LLG bath")).to_be_checked()
    expect(tab.field("T")).to_have_value("0.9")
    expect(tab.button("Reverse")).to_be_disabled()


def test_theory_that_fails_in_a_field_is_not_shown(open_page):
    tab = open_page().reach(0.1)
    regime = tab.page.locator("#regime")
    expect(regime).to_contain_text("ε* = 0.07948")
    tab.drag("field", 0.5, 0.6)
    expect(regime).to_contain_text("hold only at B = 0")
    expect(regime).not_to_contain_text("0.07948")
