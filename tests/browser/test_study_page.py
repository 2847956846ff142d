"""The Study view."""

import pytest
import xarray as xr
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
    assert len(tab.download(tab.button("CSV"), tmp_path).read_text().splitlines()) > 100
    tab.button("Save").click()
    saved = tab.download(tab.button("Study as NetCDF"), tmp_path)
    assert saved.name.startswith("spinlab-study-over-N-n1-D5-energy0.1473-")
    exponent = xr.load_dataset(saved).exponent
    assert float(tab.field("alpha").input_value()) == pytest.approx(exponent, abs=0.006)

    other = open_page().reach(0.1)
    other.page.locator("input[type=file]").set_input_files(saved)
    summary = tab.page.locator(".summary").inner_text()
    expect(other.page.get_by_role("region", name="Result")).to_contain_text(summary)
    expect(other.field("study_runs")).to_have_value("64")
