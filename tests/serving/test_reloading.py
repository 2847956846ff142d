"""What a browser tab keeps, and what it does not share."""

import signal
from itertools import pairwise

from driver import DEEP, Tab
from playwright.sync_api import expect
from served import Server

LINK = "?N=500&seed=1&speed=inf"
PINNED = "Remove the pinned run"
SOCKETS = """globalThis.sockets = [];
WebSocket = class extends WebSocket { constructor(...given) { super(...given); sockets.push(this); } }"""


def paused_with_a_pin(tab):
    tab.reach(10).pause()
    tab.button("Pin").click()
    expect(pins(tab)).to_have_count(1)
    return tab.time


def pins(tab):
    return tab.page.get_by_role("button", name=PINNED)


def goes_on(tab, time):
    expect(pins(tab)).to_have_count(1)
    expect(tab.button("Run")).to_be_visible()
    assert tab.reach(time).time == time


def is_fresh(tab, time):
    tab.reach(time + 1)
    expect(pins(tab)).to_have_count(0)


def test_a_reload_and_back_go_on_but_other_links_and_duplicates_do_not(server, browse):
    tab = browse(server.url + LINK)
    time = paused_with_a_pin(tab)
    tab.page.reload()
    goes_on(tab, time)

    tab.page.goto(server.url + LINK + "&n=2")
    is_fresh(tab, time)
    tab.page.go_back()
    goes_on(tab, time)

    # A duplicate starts with a copy of the tab's storage, as a popup does, and of its place in the history.
    state = tab.page.evaluate("JSON.stringify(history.state)")
    tab.page.context.add_init_script(f"history.replaceState({state}, '')")
    with tab.page.expect_popup() as popup:
        tab.page.evaluate("open(location.href)")
    popup.value.wait_for_load_state()
    popup.value.evaluate(DEEP)
    is_fresh(Tab(popup.value), time)
    popup.value.close()
    tab.button("Run").click()
    tab.reach(time + 1)
    expect(tab.page.locator("#banner")).to_be_empty()


def test_a_dropped_connection_resumes_its_run(server, browse):
    tab = browse("about:blank")
    tab.page.add_init_script(SOCKETS)
    tab.page.goto(server.url + LINK)
    time = paused_with_a_pin(tab)
    for socket in (0, 1):  # Bokeh's, and that of the frames
        with tab.page.expect_navigation():
            tab.page.evaluate(f"sockets[{socket}].close()")
        expect(tab.messages).to_contain_text("goes on from where it was")
        goes_on(tab, time)


def test_the_address_follows_the_lab_but_no_faster_than_safari_allows(server, browse):
    tab = browse(server.url + "?N=500&speed=5&dynamics=llg&T=0.5?utm=1&D=oops").reach(1)
    expect(tab.messages).to_contain_text("oops")
    tab.page.evaluate(
        """() => { const own = history.replaceState.bind(history); globalThis.calls = [];
        history.replaceState = (...given) => (calls.push(performance.now()), own(...given)); }"""
    )
    tab.drag("T", *(share / 100 for share in range(30, 60)))
    tab.until(lambda: "changes" in tab.address)
    tab.type("D", "7")
    tab.wait_for_address("D", "7")
    calls = tab.page.evaluate("calls")
    assert len(calls) > 1
    assert min(later - earlier for earlier, later in pairwise(calls)) > 300


def test_a_restart_a_full_server_and_the_idle_pause(browse):
    with Server() as first:
        tab = browse(first.url + "?n=3&N=777&speed=5").reach(1)
        address = tab.address
        first.process.send_signal(signal.SIGTERM)
        assert first.process.wait(10) == 0
    banner = tab.page.locator("#banner")
    expect(banner).to_contain_text("connection to the server was lost")
    with Server("--max-tabs", "1", "--idle-minutes", "0.05", port=first.port) as second:
        expect(tab.messages).to_contain_text("server was restarted")
        expect(banner).to_contain_text("nobody has touched this tab")
        second.wait_until(lambda health: health["jobs"] == 0)
        tab.page.mouse.move(5, 5)
        assert tab.reach(tab.time + 1).address == address

        tab.page.reload()  # its own place is the only one
        expect(tab.field("N")).to_have_value("777")
        second.wait_until(lambda health: (health["tabs"], health["kept"]) == (1, 0))
        late = browse(second.url + "?N=555")
        expect(late.page.locator("#banner")).to_contain_text("this server is full")
        tab.page.close()
        expect(late.field("N")).to_have_value("555")
