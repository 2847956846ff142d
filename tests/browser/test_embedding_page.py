"""Outside `spinlab serve`: under `panel serve`, in someone's own app, and in JupyterLab."""

import shutil
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect
from served import Server

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "docs/examples"
PARTS = """
import panel as pn
from spinlab.dashboard import Controls, Lab, PhaseDiagram, Spins, Traces

lab = Lab(N=500, seed=7)
pn.Row(PhaseDiagram(lab), Spins(lab), Controls(lab), Traces(lab)).servable()
"""


@pytest.fixture(scope="module")
def panel_serve(tmp_path_factory):
    parts = tmp_path_factory.mktemp("apps") / "parts.py"
    parts.write_text(PARTS)
    apps = [ROOT / "app.py", parts, EXAMPLES / "3_own_app.py", EXAMPLES / "5_new_plot.py"]
    flags = ["--port", "{port}", "--allow-websocket-origin", "127.0.0.1:{port}", "--num-threads", "2"]
    with Server(command=[sys.executable, "-m", "panel", "serve", *map(str, apps), *flags]) as server:
        yield server
    assert server.tracebacks == []


def test_the_full_page_under_panel_serve_with_threads(panel_serve, browse, tmp_path):
    tab = browse(panel_serve.url + "app?N=500&seed=1&speed=5&full=1").reach(1)
    tab.control("LLG bath").check()
    expect(tab.field("gamma")).to_be_visible()
    tab.drag("T", 0.2, 0.5, 0.8)
    expect(tab.page.locator("#regime")).to_contain_text("Bath above")
    tab.reach(tab.time + 1).button("Save").click()
    assert tab.download(tab.button("Traces as CSV"), tmp_path).read_text().startswith("t,m,")
    assert all(url.startswith((panel_serve.url, "blob:", "data:")) for url in tab.requests)


def test_the_four_components_work_in_any_order(panel_serve, browse):
    tab = browse(panel_serve.url + "parts").reach(0.5)
    tab.type("energy", "7")
    expect(tab.messages).to_contain_text("1.666")
    tab.pause()
    tab.button("Restart").click()
    expect(tab.button("Pause")).to_be_visible()
    for part in ("#trace-m", "#spin-view", ".plots:has(.handle)"):
        assert min(tab.page.locator(part).bounding_box()[side] for side in ("width", "height")) > 90


def test_an_app_with_two_labs_and_a_stock_slider(panel_serve, browse):
    tab = browse(panel_serve.url + "3_own_app")
    times = "deep('#clock').map((clock) => parseFloat(clock.textContent.slice(4)))"
    tab.page.wait_for_function(f"{times}.filter((t) => t > 15).length === 2")
    expect(tab.page.get_by_role("heading", name="In a bath")).to_contain_text("m is 0.")
    isolated, in_bath = tab.page.locator("#trace-energy .readout").all_text_contents()
    assert isolated != in_bath
    tab.page.locator(".noUi-base").click()
    tab.page.wait_for_function(f"{times}.every((t) => t < 15)")


def test_a_new_plot_on_the_page_follows_the_lab(panel_serve, browse):
    tab = browse(panel_serve.url + "5_new_plot?N=500&full=1").reach(0.1)
    plot = tab.page.get_by_role("img", name="Heat capacity")
    expect(plot.locator("canvas").first).to_be_visible()
    jump = """() => {
        const models = Bokeh.documents.flatMap((each) => [...each.all_models]);
        const source = models.findLast((model) => model.data?.T);
        const capacity = Object.entries(source.data).find(([name]) => name !== "T")[1];
        return source.data.T[capacity.indexOf(Math.max(...capacity))];
    }"""
    assert tab.page.evaluate(jump) == pytest.approx(0.4762, abs=0.01)
    tab.control("Initial state").select_option("Equilibrium")
    tab.wait_for_address("initial", "equilibrium")
    tab.type("energy", "-0.1")
    tab.wait_for_address("energy", "-0.1")
    tab.type("D", "0")
    tab.page.wait_for_function(f"Math.abs(({jump})() - 1 / 3) < 0.01")


def test_the_notebook_is_live_in_jupyterlab(browse, tmp_path):
    pytest.importorskip("jupyterlab")
    shutil.copy(EXAMPLES / "4_notebook.ipynb", tmp_path)
    folders = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--port", "{port}"]
    command += ["--ip=127.0.0.1", "--IdentityProvider.token=test", "--LabApp.news_url=None"]
    command += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    command += ["--LabApp.extension_manager=readonly"]
    environment = {name: str(tmp_path / f".{name}") for name in folders}
    with Server(command=command, cwd=tmp_path, env=environment) as jupyter:
        tab = browse(jupyter.url + "lab/tree/4_notebook.ipynb?token=test", width=1600, height=1300)
        tab.page.route("https://**", lambda route: route.abort())
        expect(tab.page.get_by_text("| Idle")).to_be_visible()
        cells = tab.page.locator(".jp-CodeCell")

        def run(number):
            cells.nth(number).locator(".cm-content").press("Control+Enter")
            expect(cells.nth(number).locator(".jp-InputPrompt")).to_have_text(f"[{number + 1}]:")

        run(0)
        run(1)
        tab.reach(2).type("N", "1000")
        expect(tab.page.locator("#legend")).to_contain_text("N = 1000")
        tab.reach(1)
        run(2)
        expect(tab.page.locator("#regime")).to_contain_text("Bath above")
        expect(tab.field("T")).to_have_value("0.6")
        run(3)
        expect(cells.nth(3)).to_contain_text("xarray.Dataset")
        expect(tab.button("Run").last).to_be_attached()
        assert [url for url in tab.requests if url.startswith("https:")] == []
        tab.page.goto("about:blank")
