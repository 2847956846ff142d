from pathlib import Path

import numpy as np
import pytest
from replays import Replay
from seeds import shifted

import spinlab as sl
from spinlab.cli import main

SAMPLES = Path(__file__).parents[1] / "samples"
LINK = f"https://lab.example/?N=200&seed={shifted(1)}&changes=1:field:0.1"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def exported(*arguments):
    main(["export", *map(str, arguments), "--out", "run.html"])
    return Replay(Path("run.html").read_bytes())


def refusal(capsys, *arguments):
    with pytest.raises(SystemExit, match="2"):
        main(["export", *arguments])
    return capsys.readouterr().err


def test_a_link_and_its_saved_run_give_the_same_replay():
    sim = sl.Simulation(sl.RunSpec(N=200, seed=shifted(1)))
    sim.advance(1)
    sim.change(field=0.1)
    sim.advance(1)
    sim.save("N=200.nc")
    linked = exported(LINK, "--t-max", 2)
    saved = exported("N=200.nc")  # a replay may be replaced
    assert linked.links[0].startswith("https://lab.example/?")
    assert linked.scripts == saved.scripts
    for each in (linked, saved):
        assert each.times[-1] == sim.time
        assert np.array_equal(each.table("run")[:-1], sim.history.rows.astype(np.float32))


def test_a_file_of_the_first_release_says_what_it_lacks(capsys):
    assert len(exported(SAMPLES / "run-v1.nc").times) == 1
    assert "cannot be played again from its start" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["?N=lots"], "The link cannot be read. N = 'lots'"),
        (["?temperatur=0.3"], "Did you mean T?"),
        (["?changes=5:T"], "The link cannot be read"),
        (["?lesson=none"], "is not one of"),
        (["https://lab.example/?follow=abc"], "names no setting"),
        (["missing.nc"], "missing.nc"),
        ([str(SAMPLES / "study-v1.nc")], "study"),
        ([str(SAMPLES / "run-v1.nc"), "--t-max", "1"], "holds only t = 1.73"),
        (["?N=100000", "--t-max", "1e7"], "the limit is 10 minutes, which reaches about t = "),
        ([LINK, "--t-max", "-1"], "--t_max"),
        ([], "Give a link"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(arguments, words, capsys, folder):
    assert words in refusal(capsys, *arguments, "--out", "run.html")
    assert list(folder.iterdir()) == []
