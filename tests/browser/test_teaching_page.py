"""Lessons, sharing, saving and opening."""

import re

import numpy as np
import xarray as xr
from playwright.sync_api import expect

import spinlab as sl

MARKUP = "<img src=x onerror=window.injected=1>"


def test_a_lesson_from_the_question_to_its_study(open_page):
    tab = open_page()
    tab.reach(0.1).button("Lessons").click()
    tab.button("Growth out of noise, n = 1").click()
    expect(tab.page.locator("#lesson")).to_contain_text("With ten times more spins")
    expect(tab.page.locator("#lesson-answer")).to_be_hidden()
    tab.wait_for_address("lesson", "instability-n1")
    tab.button("No longer").click()
    expect(tab.button("No longer")).to_have_attribute("aria-pressed", "true")
    tab.button("Run the experiment").click()
    expect(tab.page.locator("#lesson")).to_contain_text("Look for")
    tab.type("speed", "flat out")
    expect(tab.page.locator("#legend")).to_contain_text(
        re.compile("N = 300, mean of 64.*N = 3000, mean.*N = 30 000")
    )
    tab.button("Reveal the answer").click()
    expect(tab.page.locator("#lesson-status")).to_contain_text("The right answer: A fixed time longer")
    expect(tab.page.locator("#lesson-answer")).to_be_visible()

    tab.button("Open its study").click()
    expect(tab.control("Study")).to_be_checked()
    tab.button("Next lesson").click()
    expect(tab.page.locator("#lesson")).to_contain_text("Lesson 3")
    expect(tab.page.locator("#lesson-answer")).to_be_hidden()
    tab.control("n = 2").check()
    expect(tab.field("n")).to_have_value("2")
    tab.button("Close the lesson").click()
    expect(tab.page.locator("#lesson")).to_have_count(0)


def test_a_lesson_in_an_iframe_leaves_its_host_where_it_is(server, browse):
    tab = browse(server.url + "health")
    frame = f"<iframe src='{server.url}?lesson=instability-n1' width=700 height=600></iframe>"
    tab.page.set_content(f"<div style='height: 3000px'></div>{frame}")
    inner = tab.page.frame_locator("iframe")
    for name in ("Run the experiment", "Reveal the answer", "Next lesson"):
        inner.get_by_role("button", name=name).dispatch_event("click")
    expect(inner.locator("#lesson")).to_contain_text("Lesson 3")
    inner.get_by_role("button", name="Run the experiment").dispatch_event("click")
    expect(inner.get_by_role("button", name="Pause")).to_be_attached()
    assert tab.page.evaluate("scrollY") == 0


def test_a_copied_link_replays_the_run(open_page, server):
    tab = open_page("?N=500&speed=5&log_t=0").reach(1)
    tab.control("Monte Carlo").check()
    expect(tab.page.locator("#regime")).to_contain_text("Bath")
    tab.reach(tab.time + 2).pause()
    tab.button("Copy link").click()
    expect(tab.messages).to_contain_text("copied")
    link = tab.page.evaluate("navigator.clipboard.readText()")
    replay = open_page(link.removeprefix(server.url)).reach(tab.time)
    assert replay.time == tab.time
    replay.button("Run").click()
    replay.reach(tab.time + 1)
    original = tab.drawn("trace-m")["this run"][1][:-1]
    assert replay.drawn("trace-m")["this run"][1][: len(original)] == original


def test_bad_keys_are_named_the_rest_apply_and_markup_stays_text(open_page):
    tab = open_page(f"?n=2&D={MARKUP}&gama=1&N=1,000?dynamics=Monte+Carlo&energy=0,05&full=1").reach(0.1)
    for text in (f"D = '{MARKUP}'", "'gama'", "ambiguous"):
        expect(tab.messages).to_contain_text(text)
    assert [tab.address[key] for key in ("n", "dynamics", "energy")] == ["2", "monte_carlo", "0.05"]
    tab.page.set_input_files("#file", {"name": f"{MARKUP}.nc", "mimeType": "text/plain", "buffer": b"hello"})
    expect(tab.messages).to_contain_text(f"'{MARKUP}.nc' was not opened")
    assert tab.page.locator("#messages img").count() == 0
    tab.reach(tab.time + 0.2)


def test_csv_python_and_netcdf_all_hold_the_same_run(open_page, tmp_path):
    tab = open_page().reach(1)
    tab.control("LLG bath").check()
    expect(tab.page.locator("#regime")).to_contain_text("Bath")
    tab.reach(tab.time + 1).pause()
    saved = {}
    for choice in ("Traces as CSV", "Run as NetCDF"):
        tab.button("Save").click()
        saved[choice] = tab.download(tab.button(choice), tmp_path)
    tab.button("Save").click()
    tab.button("Copy as Python").click()
    expect(tab.messages).to_contain_text("script is copied")
    script = {}
    exec(tab.page.evaluate("navigator.clipboard.readText()"), script)

    assert np.array_equal(script["sim"].spins, sl.load(saved["Run as NetCDF"]).spins)
    table = np.genfromtxt(saved["Traces as CSV"], delimiter=",", names=True)
    assert np.array_equal(table["m"], xr.load_dataset(saved["Run as NetCDF"]).m)
    other = open_page("?n=3&full=1")
    other.reach(0.1).page.set_input_files("#file", saved["Run as NetCDF"])
    expect(other.page.locator("#trace-m .readout")).to_have_text(
        tab.page.locator("#trace-m .readout").text_content()
    )
    expect(other.control("LLG bath")).to_be_checked()


def test_a_run_from_ones_own_spins_says_why_it_has_no_link(open_page, tmp_path):
    sim = sl.Simulation(sl.RunSpec(N=200), spins=np.tile([1.0, 0, 0], (200, 1)))
    sim.save(tmp_path / "own.nc")
    tab = open_page().reach(0.1)
    tab.page.set_input_files("#file", tmp_path / "own.nc")
    expect(tab.messages).to_contain_text("Opened 'own.nc'")
    tab.button("Copy link").click()
    expect(tab.messages.locator(".refusal")).to_contain_text("spins")


def test_a_slow_upload_shows_progress_and_a_second_file_takes_its_place(open_page, tmp_path):
    for name, N in {"large": 30_000, "small": 300}.items():
        sl.Simulation(sl.RunSpec(N=N, seed=1)).save(tmp_path / f"{name}.nc")
    tab = open_page().reach(0.1)
    # Chromium's own throttling leaves open sockets alone.
    tab.page.evaluate("""() => {
        const send = WebSocket.prototype.send;
        WebSocket.prototype.send = function (data) {
            setTimeout(() => send.call(this, data), data.length / 30);
        };
    }""")
    tab.page.set_input_files("#file", tmp_path / "large.nc")
    tab.page.wait_for_function("deep('#messages progress')[0]?.value > 0.02")
    tab.reach(tab.time + 0.1)
    tab.page.set_input_files("#file", tmp_path / "small.nc")
    expect(tab.messages).to_have_text("Opened 'small.nc'.")
    expect(tab.field("N")).to_have_value("300")


def test_a_touch_screen_may_choose_any_file(open_page):
    expect(open_page(has_touch=True).page.locator("#file")).to_have_attribute("accept", "")
