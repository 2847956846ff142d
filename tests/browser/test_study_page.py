"""The Study view, and the map on the phase diagram."""

import pandas as pd
import pytest
import xarray as xr
from driver import PHONE
from playwright.sync_api import expect
from seeds import shifted


def test_a_study_is_run_collapsed_saved_and_opened_again(open_page, tmp_path):
    tab = open_page(f"?view=study&energy=0.1473&seed={shifted(1)}&study_runs=64")
    tab.type("study_values", "64, 128, 256")
    tab.wait_for_address("study_values", "64, 128, 256")
    tab.type("study_t_max", "1000")
    tab.button("Start study").click()
    expect(tab.page.get_by_role("cell", name="64 of 64")).to_have_count(3)

    tab.button("Fit").click()
    expect(tab.page.get_by_role("radio", name="t / Nα")).to_be_checked()
    table = pd.read_csv(tab.download(tab.button("CSV"), tmp_path))
    assert len(table) > 100
    assert table[["n", "D", "initial_energy"]].drop_duplicates().values.tolist() == [[1, 5, 0.1473]]
    tab.button("Save").click()
    saved = tab.download(tab.button("Study as NetCDF"), tmp_path)
    assert saved.name.startswith("spinlab-study-over-N-n1-D5-energy0.1473-")
    exponent = xr.load_dataset(saved).exponent
    assert float(tab.field("study_alpha").input_value()) == pytest.approx(exponent, abs=0.006)

    other = open_page().reach(0.1)
    other.page.locator("input[type=file]").set_input_files(saved)
    summary = tab.page.locator(".summary").inner_text()
    expect(other.page.get_by_role("region", name="Result")).to_contain_text(summary)
    expect(other.field("study_runs")).to_have_value("64")


def spot(plot, x, y):
    """Where a place on a plot's axes is on the screen."""
    plot.evaluate("plot => plot.scrollIntoView({block: 'center'})")
    return plot.evaluate(
        """(stage, [x, y]) => {
          const { frame } = Bokeh.index.roots.find((view) => stage.contains(view.el));
          const { left, top } = stage.getBoundingClientRect();
          return [left + frame.x_scale.compute(x), top + frame.y_scale.compute(y)];
        }""",
        [x, y],
    )


def test_a_scan_survives_a_reload_saves_as_a_picture_and_a_dot_opens_its_run(open_page, tmp_path):
    fields = "scan_from=0.36&scan_to=0.6&scan_points=3&scan_sizes=10,40&scan_t_max=400"
    tab = open_page(f"?view=study&seed={shifted(1)}&{fields}", color_scheme="dark")
    tab.control("Scan").first.check()
    tab.button("Start scan").dblclick()  # Cancel takes its place
    result = tab.page.get_by_role("region", name="Result")
    expect(result).to_contain_text("6 of 6 points")
    tab.page.reload()
    expect(result).to_contain_text("cross between T = 0.36 and")
    assert tab.serious_findings() == []

    tab.button("Save as a picture: magnetisation √⟨m²⟩ against temperature T").click()
    assert "N = 40" in tab.download(tab.button("SVG"), tmp_path).read_text("utf-8")
    plotted = pd.read_csv(tab.download(tab.page.get_by_role("dialog").get_by_text("CSV"), tmp_path))
    tab.page.keyboard.press("Escape")
    saved = xr.load_dataset(tab.download(tab.button("NetCDF"), tmp_path))
    _, T, m, low, _ = plotted[plotted.series == "N = 40"].drop_duplicates().iloc[-1]
    point = saved.sel(T=T, N=40)
    assert (m, m - low) == pytest.approx((float(point.m), float(point.m_error)), abs=1e-6)

    tab.page.mouse.click(*spot(tab.page.get_by_role("img", name="magnetisation"), T, m))
    tab.wait_for_address("T", "0.6")
    assert (tab.reach(0.1).address["N"], tab.address["dynamics"]) == ("40", "monte_carlo")
    tab.button("Undo").click()
    expect(result).to_be_visible()


def test_the_phase_diagram_is_simulated_and_saved_and_a_tap_opens_a_cell(open_page, tmp_path):
    tab = open_page(f"?full=1&N=100&at=1&seed={shifted(1)}&map_N=200&map_cells=5&map_t_max=10", **PHONE)
    tab.button("Simulate this diagram").tap()
    expect(tab.button("Hide map")).to_be_visible()
    tab.button("Save").tap()
    path = tab.download(tab.button("Map as NetCDF"), tmp_path)
    assert path.name.startswith("spinlab-map-over-D-energy-n1-N200-")
    energy = float(xr.load_dataset(path).initial_energy[2])

    diagram = tab.page.get_by_role("img", name="Phase diagram in energy")
    assert tab.swipe(diagram, down=-80) > 40  # a scroll picks nothing
    expect(tab.field("N")).to_have_value("100")
    tab.page.touchscreen.tap(*spot(diagram, 14.5, energy))
    tab.wait_for_address("D", "14")
    assert (float(tab.address["energy"]), tab.address["N"]) == (energy, "200")

    tab.type("n", "2")
    expect(tab.button("Simulate this diagram")).to_be_visible()
    tab.page.locator("input[type=file]").set_input_files(path)
    expect(tab.page.get_by_role("region", name="Result")).to_contain_text("Each cell is one run")
    expect(tab.field("n")).to_have_value("1")
    assert tab.serious_findings() == []
