"""Exported files in Chromium, from the disk and with the network off."""

import csv
import re

import numpy as np
import pytest
from driver import PHONE
from labs import driven_host, open_lab
from playwright.sync_api import expect
from replays import LESSON, NASTY
from seeds import shifted

from spinlab.cli import main

SPHERE = "deep('#spin-view canvas')[0].toDataURL()"


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """A lab, and the file that it exported: a pin, and a run with a change."""
    lab = open_lab(driven_host(), f"?N=200&seed={shifted(1)}&at=3").settle()
    lab.pin = True
    lab.open_link(f"?N=400&seed={shifted(2)}&diagram=ramp&changes=4:dynamics:llg/5:T:0.7:over:10&at=12")
    return lab.settle(), lab.export(tmp_path_factory.mktemp("replay") / "run.html")


def test_it_plays_offline_and_its_numbers_are_the_runs(recorded, browse, tmp_path):
    lab, path = recorded
    tab = browse(path.as_uri(), offline=True).reach(0.3)
    page = tab.page
    expect(page.get_by_role("banner")).to_contain_text(re.compile(r"Recording\s+n = 1, D = 5, N = 400"))
    expect(page.locator("#legend")).to_contain_text("N = 200")
    page.keyboard.press("Space")
    expect(tab.button("Play")).to_be_visible()
    timeline = page.get_by_role("slider", name="Timeline")
    for keys in (["End"], ["PageDown"] * 2, ["ArrowRight"] * 9, ["Home"]):  # forwards and back again
        for key in keys:
            timeline.press(key)
        sim = lab.run.archive.at(float(timeline.get_attribute("aria-valuenow")))
        assert tab.time == pytest.approx(sim.time, abs=0.051)
        expect(page.locator("#trace-m .readout")).to_have_text(f"m = {sim.observe().m:#.4g}")
        page.locator("#spin-view .camera").click()
        saved = tab.download(page.get_by_role("dialog").get_by_role("button", name="CSV"), tmp_path)
        page.keyboard.press("Escape")
        phi, u = np.array(list(csv.reader(saved.read_text("utf-8").splitlines()))[1:], float).T
        x, y, z = sim.spins.T
        assert np.abs(u - z).max() < 2 / 255
        assert np.abs(np.angle(np.exp(1j * phi) / (x + 1j * y))).max() < 2 * np.pi / 255

    rows = lab.run.simulation().history.rows
    t, m = tab.drawn("trace-m")["this run"]
    assert len(t) > 50
    assert np.array_equal(
        np.float32(m[1:]), np.float32(rows[np.searchsorted(rows[:, 0], np.array(t[1:]) - 1e-5), 1])
    )
    assert {"LLG bath", "T → 0.7"} <= tab.drawn("trace-m", "texts").keys()
    timeline.press("End")  # the path of the ramp was recorded a little at a time
    tab.until(lambda: tab.drawn("recorded-diagram").get("this run", [[0]])[0][-1] > 0.6)
    m = tab.drawn("recorded-diagram")["this run"][1]
    assert np.array_equal(
        np.float32(m), np.float32(rows[rows[:, 0] >= lab.run.changes[1].time - 1e-9, 1][-len(m) :])
    )

    before = page.evaluate(SPHERE)
    page.locator("#spin-view canvas").press("ArrowLeft")
    assert (page.evaluate(SPHERE) != before, tab.time) == (True, pytest.approx(12, abs=0.1))
    tab.control("Speed").select_option("4")
    tab.button("Play").click()  # at the end, it starts again
    tab.until(lambda: tab.time < 11).reach(11.9)
    expect(tab.button("Play")).to_be_visible()
    assert tab.serious_findings() == []
    tab.button("Link and script").click()
    expect(page.get_by_role("dialog")).to_contain_text("sim.change(T=0.7, over=10")
    assert all(url.startswith(("file:", "blob:", "data:")) for url in tab.requests)


def test_on_a_dark_phone_it_waits_for_those_who_want_no_motion(recorded, browse):
    tab = browse(recorded[1].as_uri(), **PHONE, offline=True, color_scheme="dark", reduced_motion="reduce")
    expect(tab.button("Play")).to_be_visible()
    tab.drawn("trace-m")
    assert tab.page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
    assert tab.serious_findings() == []
    before = tab.page.evaluate(SPHERE)
    tab.swipe(tab.page.locator("#spin-view canvas"), right=60)
    assert (tab.page.evaluate(SPHERE) != before, tab.time) == (True, 0)
    tab.swipe(tab.page.locator("#timeline"), right=100)
    tab.reach(2)


def test_it_plays_in_a_sandboxed_iframe_and_pasted_into_a_page(recorded, browse):
    path = recorded[1]
    course = path.with_name("course.html")
    course.write_text(
        '<h1>Week 3</h1><iframe src="run.html" sandbox="allow-scripts" width=900 height=600></iframe>'
    )
    tab = browse(course.as_uri(), offline=True)
    tab.page.evaluate(  # as a notebook does with HTML(filename=...)
        "(text) => document.body.prepend(document.createRange().createContextualFragment(text))",
        path.read_text("utf-8"),
    )
    expect(tab.page.locator("iframe")).to_have_count(2)
    for frame in tab.page.locator("iframe").all():
        frame.scroll_into_view_if_needed()
        expect(frame.content_frame.locator("#clock")).to_have_text(re.compile("t = [1-9]"))
        expect(frame.content_frame.locator("#trace-m canvas").first).to_be_visible()
    assert tab.page.evaluate("[typeof Bokeh, document.styleSheets.length]") == ["undefined", 0]


def test_the_save_menu_records_it_while_the_run_goes_on(open_page, server, browse, tmp_path):
    tab = open_page("?N=300&seed=1&full=1").reach(1)
    tab.button("Save").click()
    path = tab.download(tab.button("Replay as HTML"), tmp_path)
    assert path.name.startswith("spinlab-replay-n1-D5-N300-")
    tab.reach(tab.time + 0.5)
    expect(tab.messages).to_be_empty()
    tab.page.goto(path.as_uri())
    tab.reach(0.5).button("Link and script").click()
    assert tab.page.get_by_role("link").get_attribute("href").startswith(server.url + "?n=1&D=5&N=300")


def test_a_student_predicts_runs_and_reads_the_answer(browse, tmp_path):
    (tmp_path / "noise.toml").write_text(LESSON)
    main(["export", "--lessons", str(tmp_path / "noise.toml"), "--out", str(tmp_path / "site")])
    tab = browse((tmp_path / "site/index.html").as_uri(), offline=True)
    page = tab.page
    page.get_by_role("link", name=NASTY).click()
    tab.button("The larger").click()
    expect(page.locator("#regime")).to_contain_text("Predict first")
    expect(page.locator("#lesson-answer, #lesson-title")).to_have_count(0)
    assert tab.time == 0
    tab.button("Run the experiment").press("Enter")
    tab.reach(0.5).button("Pause").click()
    assert (
        tab.until(lambda: "this run" in tab.drawn("trace-m")).drawn("trace-m")["this run"][0][-1]
        <= tab.time + 0.05
    )
    tab.control("Speed").select_option("4")
    tab.button("Play").click()
    expect(page.locator("#legend")).to_contain_text("N = 400, mean of 3")
    tab.button("Reveal the answer").click()
    expect(page.locator("#lesson-status")).to_contain_text(
        "You predicted: The larger. The right answer: The smaller."
    )
    expect(page.locator("#lesson-answer")).to_contain_text(NASTY)
    assert (page.title(), tab.serious_findings()) == ("spinlab: lesson 1", [])
    tab.control("Run 1").check()
    expect(page.locator("#legend")).not_to_contain_text("N = 400")
    assert page.locator("#recorded-diagram button:not(.camera):visible").count() == 0
    tab.button("Close the lesson").click()
    expect(page).to_have_title("spinlab: lessons")


def test_a_scans_exact_curves_come_with_the_answer(browse, tmp_path):
    scan = 'study_kind = "scan", scan_points = 2, scan_sizes = "20", scan_runs = 2, '
    scan += "scan_t_max = 100, scan_exact = false"
    (tmp_path / "scan.toml").write_text(LESSON.partition("runs")[0] + f"options = {{ {scan} }}")
    main(["export", "--lessons", str(tmp_path / "scan.toml"), "--out", str(tmp_path / "site")])
    tab = browse((tmp_path / "site/scan.html").as_uri(), offline=True)
    tab.button("Run the experiment").click()
    assert "exact, N = 20" not in tab.drawn("recorded-plot-1")
    tab.button("Reveal the answer").click()
    tab.until(lambda: "exact, N = 20" in tab.drawn("recorded-plot-1"))
