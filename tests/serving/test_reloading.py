"""What a browser tab keeps, and what it does not share."""

import signal
from itertools import pairwise

from driver import Tab
from playwright.sync_api import expect
from served import Server

LINK = "?N=500&seed=1&speed=inf&full=1"
PINNED = "Remove the pinned run"
SOCKETS = """globalThis.sockets = [];
WebSocket = class extends WebSocket { constructor(...given) { super(...given); sockets.push(this); } };"""
# Until Panel hears that the page is ready, it drops all changes to it.
LATE_READY = """{
  const send = WebSocket.prototype.send;
  WebSocket.prototype.send = function (data) {
    if (String(data).includes("document_ready")) this.heldUntil = performance.now() + 700;
    if (this.heldUntil) setTimeout(() => send.call(this, data), this.heldUntil - performance.now());
    else send.call(this, data);
  };
}"""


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

    # A duplicate starts with a copy of the tab's place in the history.
    copy = Tab(tab.page.context.new_page())
    copy.page.add_init_script(
        f"history.replaceState({tab.page.evaluate('JSON.stringify(history.state)')}, '')"
    )
    copy.page.goto(tab.page.url)
    expect(copy.messages).to_contain_text("Left in that tab: the pinned run.")
    copy.button("Run").click()  # the address of a paused run opens it paused
    is_fresh(copy, time)
    copy.page.close()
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


def test_an_edit_made_while_the_network_is_cut_is_named_and_the_controls_show_the_run(server, browse):
    tab = browse("about:blank")
    tab.page.add_init_script(SOCKETS + LATE_READY)
    tab.page.goto(server.url + "?N=500&seed=1")
    tab.reach(0.1).control("LLG bath").check()
    tab.type("gamma", "0.2")
    tab.until(lambda: "gamma" in tab.address.get("changes", "")).pause()
    T = tab.field("T").input_value()
    tab.page.evaluate("sockets.forEach((socket) => (socket.send = () => {}))")
    tab.type("T", "0.9")
    with tab.page.expect_navigation():
        tab.page.evaluate("sockets[1].close()")
    expect(tab.messages).to_contain_text("probably lost: Temperature T = 0.9.")
    expect(tab.control("LLG bath")).to_be_checked()
    expect(tab.button("Run")).to_be_visible()
    expect(tab.field("T")).to_have_value(T)


def test_the_page_waits_out_a_proxys_error_page_and_names_what_a_restart_lost(server, browse):
    tab = browse("about:blank")
    tab.page.add_init_script(SOCKETS)
    tab.page.goto(server.url + LINK)
    paused_with_a_pin(tab)
    tab.until(lambda: tab.page.evaluate("history.state.held[0]") == 1)
    answers = [
        {"status": 404, "body": "404 page not found"},
        {"body": "Back soon"},
        {"json": {"status": "ok"}},
    ]
    tab.page.route("**/health", lambda route: route.fulfill(**answers.pop()) if answers else route.fallback())
    # As after a restart, the server does not know the key. Nor did a link hold the run.
    forget = "history.replaceState({spinlab: 'unknown', held: [history.state.held[0], true, false]}, '', '/')"
    with tab.page.expect_navigation(url=lambda _: not answers):
        tab.page.evaluate(f"sockets[1].close(); {forget}")
    expect(tab.messages).to_contain_text("this is the default one. Lost: the run, the pinned run, the study.")


def test_an_old_browser_and_a_missing_slash_are_named(server, browse):
    tab = browse("about:blank")
    tab.page.route(
        "**/proxy/5006?n=2", lambda route: route.fulfill(content_type="text/html", body=server.get())
    )
    tab.page.goto(server.url + "proxy/5006?n=2")
    expect(tab.page.locator("#banner a")).to_have_attribute("href", server.url + "proxy/5006/?n=2")
    tab.errors.clear()  # of the scripts that were not found
    tab.page.add_init_script("delete globalThis.DecompressionStream")
    tab.page.goto(server.url)
    expect(tab.field("D")).to_be_visible()
    expect(tab.page.locator("#banner")).to_contain_text("Safari 16.4")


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
