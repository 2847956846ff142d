import re
from pathlib import Path

import numpy as np
import pytest
from labs import driven_host, open_lab
from replays import LESSON, NASTY, TRACES, Replay
from seeds import shifted

import spinlab as sl
from spinlab.cli import main
from spinlab.dashboard.export import site
from spinlab.live.teaching.lessons import read_own_lessons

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


def own_lessons(*names, text=LESSON):
    Path("mine").mkdir(exist_ok=True)
    for name in names:
        Path("mine", f"{name}.toml").write_text(text)


def test_a_lesson_is_blind_at_first_and_ends_as_on_the_page():
    own_lessons("index")
    main(["export", "--lessons", "mine", "--out", "site"])
    assert sorted(path.name for path in Path("site").iterdir()) == ["index-2.html", "index.html"]
    index = Path("site/index.html").read_text("utf-8")
    assert 'href="index-2.html">&lt;/script&gt;&lt;img' in index
    assert "{{ 7 * 7 }}" in index
    shown = Replay(Path("site/index-2.html").read_bytes())
    assert "<img src=x" not in shown.text + index
    cards = shown.setup["lesson"]["cards"]
    assert ("answer" in cards["question"], cards["explanation"]["title"]) == (False, NASTY)
    assert shown.key(0) == ["N = 100"]
    assert len(shown.table("levels", 0)) == 0

    host = driven_host()
    host.lessons = read_own_lessons("mine")
    lab = open_lab(host, "?lesson=index&speed=20")
    lab.run_lesson = True
    lab.until(lambda: len(lab.pins) == 2 and not lab.running)
    assert [chapter["times"][-1] for chapter in shown.chapters] == [
        0,
        *(pin.timeline.end for pin in lab.pins),
    ]
    for pin in lab.pins:
        assert np.array_equal(shown.table(f"pin{pin.colour}"), pin.rows.astype(np.float32))
    assert shown.key()[:3] == ["N = 100", "N = 400, mean of 3", "N = 400"]
    assert shown.shown(TRACES, "frame")["plots"][0]["readout"] == f"m = {lab.m:#.4g}"


def test_several_processes_write_a_site_over_an_earlier_one(monkeypatch, capsys):
    monkeypatch.setattr(site, "available_cores", lambda: 2)
    own_lessons("1-Ärger #1", "2-a", "3-A", "4-b", text=LESSON.partition("runs")[0] + "settings = { N = 50 }")
    Path("site/.git").mkdir(parents=True)
    Path("site/index.html").write_text('<meta name="generator" content="spinlab 0.0">')
    main(["export", "--lessons", "mine", "--t-max", "0.5", "--out", "site"])
    assert "Wrote 4 lessons" in capsys.readouterr().out
    names = re.findall(r'class="title" href="(.*?)"', Path("site/index.html").read_text("utf-8"))
    assert names == ["arger-1.html", "a.html", "a-2.html", "b.html"]
    assert [Replay(Path("site", name).read_bytes()).times[-1] for name in names] == [
        pytest.approx(0.5, abs=0.1)
    ] * 4


@pytest.mark.parametrize(
    ("lesson", "source", "out", "words"),
    [
        (LESSON, "mine", "mine", "holds something else: a.toml"),
        (LESSON, "mine", "mine/a.toml", "is a file"),
        (LESSON, "mine", "no/such", "does not exist"),
        (LESSON, "yours", "site", "does not exist"),
        (LESSON.replace("N = 400", "N = -4"), "mine", "site", "a.toml cannot be used"),
        (
            LESSON.replace("N = 400, until = 4", "N = 1e6, until = 1e6"),
            "mine",
            "site",
            "The lesson a would take",
        ),
    ],
    ids=range(6),
)
def test_a_site_is_refused_before_any_work(lesson, source, out, words, capsys, folder):
    own_lessons("a", text=lesson)
    assert words in refusal(capsys, "--lessons", source, "--out", out)
    assert [path.name for path in folder.rglob("*")] == ["mine", "a.toml"]
    assert Path("mine/a.toml").read_text() == lesson


@pytest.mark.parametrize(
    "fields",
    [
        'study_kind = "scan", scan_from = 0.3, scan_to = 0.6, scan_points = 2, scan_sizes = "20", '
        "scan_runs = 4, scan_t_max = 100, scan_exact = false",
        'study_kind = "lifetime", study_values = "20, 40", study_runs = "4", study_t_max = "5"',
        'study_kind = "map", map_N = "20", map_cells = "3", map_t_max = "2"',
    ],
    ids=["scan", "lifetime", "map"],
)
def test_a_lesson_that_is_a_study_shows_the_pages_results(fields):
    own_lessons("a", text=LESSON.partition("runs")[0] + f"options = {{ {fields} }}")
    main(["export", "--lessons", "mine", "--out", "site"])
    shown = Replay(Path("site/a.html").read_bytes())
    assert shown.sent("plot 0", "scene", 0) == []
    assert "Click" not in shown.shown("summary", "words")

    host = driven_host()
    host.lessons = read_own_lessons("mine")
    lab = open_lab(host, "?lesson=a")
    lab.run_lesson = True
    lab.until(lambda: lab.workspace.study and not lab.workspace.study.is_running).pause()
    findings = lab.workspace.study.findings
    scene = shown.shown("plot 0", "scene")
    if lab.study_kind == "scan":
        assert [dot["y"] for dot in scene["points"]] == [
            dot["y"] for dot in findings.scene(lab.scan_quantity)["points"]
        ]
        keys = [shown.shown(view, "scene")["key"] for view in ("plot 0", "plot 0 explained")]
        assert ["exact" in [entry["label"] for entry in key] for key in keys] == [False, True]
    elif lab.study_kind == "map":
        assert np.isnan(np.float32(shown.shown("plot 0", "scene", 1)["cells"]["values"])).any()
        np.testing.assert_array_equal(
            np.float32(scene["cells"]["values"]), np.float32(findings["cells"]["values"])
        )
    else:
        assert shown.shown("summary", "words") == findings.summary
