import csv
import re
import shutil
from dataclasses import replace

import pytest
import xarray as xr
from driver import chromium  # noqa: F401 (a fixture)

from spinlab.cli import main
from spinlab.plots.report.document import typeset
from spinlab.studies.paper.scenarios import SCENARIOS

# One of each kind of claim and panel.
CHOSEN = [
    "equilibrium-n2",
    "growth-n1",
    "magnetised-plateau-n1",
    "bath-unstable-n1",
    "bath-n1",
    "crossover",
    "hidden-relaxation-n1",
    "bath-energy-n1",
]


@pytest.fixture(scope="module", autouse=True)
def small_studies():
    """Small enough to leave some lifetimes censored or unmeasured, which the report must also show."""
    with pytest.MonkeyPatch.context() as patch:
        for key, scenario in SCENARIOS.items():
            if design := scenario.report:
                values = (100, 200, 400) if design.sweep == "N" else design.values
                small = replace(design, values=values, runs=8, t_max=design.t_max and 40)
                settings = scenario.settings | {"N": 200}
                larger = replace(small, runs=9)
                patch.setitem(
                    SCENARIOS, key, replace(scenario, settings=settings, report=small, paper=larger)
                )
        yield


@pytest.fixture(scope="module")
def folder(tmp_path_factory, small_studies):
    out = tmp_path_factory.mktemp("reproduce") / "new" / "folder"
    main(["reproduce", *CHOSEN, "--out", str(out)])
    return out


def claims_in(folder):
    with (folder / "claims.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def refusal(arguments, capsys):
    with pytest.raises(SystemExit) as stop:
        main(["reproduce", *map(str, arguments)])
    assert stop.value.code == 2
    return capsys.readouterr().err


def test_the_table_holds_what_the_data_files_hold(folder):
    slope = next(row for row in claims_in(folder) if row["scenario"] == "growth-n1")
    study = xr.load_dataset(folder / "data" / "growth-n1.nc")
    assert (float(slope["ours"]), float(slope["error"])) == (study.log_slope, study.log_slope_error)
    assert float(slope["paper"]) == pytest.approx(1 / (2 * 1.915))


def test_the_report_has_the_chosen_figures_and_every_link_leads_somewhere(folder):
    html = (folder / "report.html").read_text(encoding="utf-8").partition("<script>")[0]
    assert re.findall(r'id="figure-(\d+)"', html) == ["1", "2", "4", "5", "7", "12", "13", "17", "18", "19"]
    links = re.findall(r'<a href="([^"]+)"', html)
    assert len(links) > 20
    for link in links:
        assert f'id="{link[1:]}"' in html if link.startswith("#") else (folder / link).is_file()


def test_the_report_alone_draws_every_plot_without_a_network(folder, tmp_path, chromium):  # noqa: F811
    alone = (tmp_path / "alone.html").as_uri()
    shutil.copy(folder / "report.html", tmp_path / "alone.html")
    with chromium.new_page(offline=True, viewport={"width": 390, "height": 800}) as page:
        requests, errors = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(alone)
        page.wait_for_selector("body[data-drawn]", timeout=120_000)
        assert (requests, errors) == ([alone], [])
        assert page.locator(".plot:has(canvas)").count() == page.locator(".plot").count() == 28
        assert sorted(page.locator("tr.claim .verdict").all_inner_texts()) == sorted(
            row["verdict"] for row in claims_in(folder)
        )
        assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_a_second_call_reuses_the_runs_and_other_settings_are_refused(tmp_path, capsys):
    arguments = ["monte-carlo-n2", "--out", str(tmp_path)]
    main(["reproduce", *arguments])
    assert "1 of 1 studies to run" in capsys.readouterr().err
    first = claims_in(tmp_path)
    main(["reproduce", *arguments])
    assert "to run" not in capsys.readouterr().err
    assert claims_in(tmp_path) == first
    main(["reproduce", *arguments, "--paper-scale"])
    assert "1 of 1 studies to run" in capsys.readouterr().err  # only the runs that the folder lacks
    assert "seed = 1, not 2" in refusal(["growth", *arguments, "--seed", 2], capsys)
    assert [path.name for path in tmp_path.glob("data/*.nc")] == ["monte-carlo-n2.nc"]


def test_refusals_leave_everything_alone(tmp_path, capsys):
    assert "'gravity' is not a scenario" in refusal(["gravity", "--out", tmp_path / "new"], capsys)
    mine = tmp_path / "report.html"
    mine.write_text("My own report")
    assert "is not spinlab's" in refusal(["--out", tmp_path], capsys)
    assert "is a file" in refusal(["--out", mine], capsys)
    assert (list(tmp_path.iterdir()), mine.read_text()) == ([mine], "My own report")


def test_typesetting_keeps_markup_as_text():
    assert typeset("<b> ε_c N^α") == "&lt;b&gt; ε<sub>c</sub> N<sup>α</sup>"
