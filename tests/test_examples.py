"""The examples that are plain scripts. tests/browser/test_embedding_page.py runs the others."""

import runpy
from pathlib import Path

import numpy as np
import pytest

DOCS = Path(__file__).parents[1] / "docs"


@pytest.fixture
def run_example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")

    def run(name):
        names = runpy.run_path(str(DOCS / "examples" / f"{name}.py"))
        names["plt"].close("all")
        assert (tmp_path / f"{name}.png").exists()
        return names

    return run


def test_the_first_run_grows_at_the_rate_of_theory(run_example):
    names = run_example("1_first_run")
    assert names["measured"] == pytest.approx(names["rate"], rel=0.1)


def test_the_sweep_lies_on_the_exact_curves(run_example):
    scan = run_example("2_sweep")["scan"]
    for name in ("m", "binder"):
        assert np.all(abs(scan[name] - scan[f"{name}_theory"]) < 5 * scan[f"{name}_error"])


def test_the_docs_show_every_example_with_its_picture():
    page = (DOCS / "examples/README.md").read_text("utf-8")
    for path in (DOCS / "examples").glob("[0-9]*"):
        assert f"]({path.name})" in page
        assert path.with_suffix(".png").stat().st_size < 100_000
