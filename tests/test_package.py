"""The promises of the package as a whole: its layers, its public names, and docs that match the code."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

import spinlab
from spinlab.dashboard.reference import settings_page
from spinlab.live.workers.quota import LIMIT_NAMES

ROOT = Path(__file__).parents[1]
LAYERS = ["cli", "server", "dashboard", "live", "plots", "studies", "simulation"]
LAYERS += ["kinetic", "dynamics", "theory", "model"]


def test_imports_point_one_way():
    for depth, layer in enumerate(LAYERS):
        for path in (ROOT / "spinlab" / layer).rglob("*.py"):
            nodes = ast.walk(ast.parse(path.read_text("utf-8")))
            modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
            used = {module.split(".")[1] for module in modules if module.startswith("spinlab.")}
            assert not used & set(LAYERS[:depth]), path


def test_importing_the_library_loads_no_plotting():
    code = "import sys, spinlab; print({'panel', 'holoviews', 'bokeh'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.slow
def test_scipy_is_loaded_late_and_only_under_its_lock():
    for path in set(ROOT.glob("spinlab/**/*.py")) - {ROOT / "spinlab/lazy.py"}:
        assert not re.search(r"^ *(from|import) scipy", path.read_text("utf-8"), re.MULTILINE), path
    code = """
import sys, spinlab
from concurrent.futures import ThreadPoolExecutor
from spinlab.lazy import load_scipy
assert "scipy.linalg" not in sys.modules
sys.setswitchinterval(1e-4)
list(ThreadPoolExecutor(4).map(load_scipy, ["linalg.cython_blas", "interpolate", "optimize", "special"]))
"""
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("name", spinlab.__all__)
def test_every_public_name_is_in_the_library_page(name):
    assert f"sl.{name}" in (ROOT / "docs/library.md").read_text("utf-8")


def test_the_settings_page_is_up_to_date():
    """If not: python -m spinlab.dashboard.reference > docs/settings.md"""
    assert (ROOT / "docs/settings.md").read_text("utf-8") == settings_page()
    assert all(name.replace("_", "-") in settings_page() for name in LIMIT_NAMES)


@pytest.mark.parametrize("page", ["README.md", "docs/library.md"])
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    examples = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)
    names = {}
    exec("\n".join(examples), names)
    assert "magnetisation" in names["traces"].m.plot()[0].axes.get_ylabel()
    assert "cos2n" in names["traces"]._repr_html_()


def test_links_in_the_docs_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page, target)
