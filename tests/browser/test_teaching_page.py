"""Lessons, studies, sharing and saving."""

import struct

import numpy as np
import pytest
import xarray as xr
from playwright.sync_api import expect

import spinlab as sl

MARKUP = "<img src=x onerror=window.injected=1>"


def test_a_lesson_from_the_question_to_its_study(open_page, tmp_path):
    tab = open_page()
    tab.reach(0.1).button("Lessons").click()
    tab.button("Growth out of noise, n = 1").click()
    expect(tab.page.locator("#lesson")).to_contain_text("With ten times more spins")
    expect(tab.page.locator("#lesson-answer")).to_be_hidden()
    tab.wait_for_address("lesson", "instability-n1")
    tab.button("Run the experiment").click()
    tab.type("speed", "flat out")
    expect(tab.page.locator("#legend")).to_contain_text("N = 1000N = 10 000N = 100 000")
    tab.page.get_by_text("Reveal the answer").click()
    expect(tab.page.locator("#lesson-answer")).to_be_visible()

    tab.button("Open its study").click()
    expect(tab.control("Time the")).to_have_value("escape")
    for label, text in {"Values": "500, 2000, 8000", "Runs": "16"}.items():
        tab.control(label).fill(text)
        tab.control(label).press("Enter")
    expect(tab.page.locator("#study-estimate")).to_contain_text("48 runs")
    tab.button("Start study").click()
    expect(tab.page.locator("#study-table")).to_contain_text("16 of 16")
    expect(tab.page.locator("#study-summary")).not_to_contain_text("runs are done")
    expect(tab.page.locator("#study-summary")).to_contain_text("for each unit of ln N")
    sizes, times = tab.drawn("lifetime-plot")["paper: slope = 0.261"]
    assert np.diff(times) / np.diff(np.log(sizes)) == pytest.approx(0.5 / 1.915, rel=1e-4)
    expect(tab.page.locator("#lifetime-key")).to_contain_text("fit: slope")

    t, m = tab.drawn("study-plot")["N = 2000"]
    tab.control("√N·m").check()
    tab.page.wait_for_timeout(1000)
    assert tab.drawn("study-plot")["N = 2000"][1] == pytest.approx(np.array(m) * 2000**0.5, rel=1e-5)
    tab.page.locator("#alpha").fill("1")
    tab.page.wait_for_timeout(1000)
    assert tab.drawn("study-plot")["N = 2000"][0][-1] == pytest.approx(t[-1] / 2000, rel=1e-5)

    assert tab.download(tab.button("CSV"), tmp_path).read_text().startswith("N,")
    other = open_page()
    other.reach(0.1).page.set_input_files("#file", tab.download(tab.button("NetCDF"), tmp_path))
    expect(other.page.locator("#study-summary")).to_have_text(
        tab.page.locator("#study-summary").text_content()
    )


def test_a_copied_link_replays_the_run(open_page, server):
    tab = open_page("?N=500&speed=5&log_t=0").reach(1)
    tab.control("Monte Carlo").check()
    expect(tab.page.locator("#regime")).to_contain_text("Bath")
    tab.reach(tab.time + 2).pause()
    tab.button("Copy link").click()
    expect(tab.messages).to_contain_text("copied")
    link = tab.page.evaluate("navigator.clipboard.readText()")
    replay = open_page(link.removeprefix(server.url)).reach(tab.time + 1)
    original = tab.drawn("trace-m")["this run"][1][:-1]
    assert replay.drawn("trace-m")["this run"][1][: len(original)] == original


def test_bad_keys_are_named_the_rest_apply_and_markup_stays_text(open_page):
    tab = open_page(f"?n=2&D={MARKUP}&{MARKUP[:8]}=1&N=1,000?dynamics=Monte+Carlo&energy=0,05").reach(0.1)
    for text in (f"D = '{MARKUP}'", "'<img src'", "ambiguous"):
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
    other = open_page("?n=3")
    other.reach(0.1).page.set_input_files("#file", saved["Run as NetCDF"])
    expect(other.page.locator("#trace-m .readout")).to_have_text(
        tab.page.locator("#trace-m .readout").text_content()
    )
    expect(other.control("LLG bath")).to_be_checked()


def test_plots_are_saved_as_pictures_for_slides(open_page, tmp_path):
    tab = open_page().reach(5)
    tab.drawn("figure-diagram", "points", "size")
    for plot in ("trace-m", "spin-view", "histogram", "figure-diagram"):
        picture = tab.download(tab.page.locator(f"#{plot} [data-picture]"), tmp_path).read_bytes()
        assert struct.unpack(">II", picture[16:24]) == (1920, 1080)
        assert len(picture) > 75_000, plot  # one with only its caption has under 65 000 bytes
