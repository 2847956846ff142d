"""Replays from a script and from the Save menu, read back with no browser."""

import gc
from pathlib import Path

import numpy as np
import pytest
from labs import driven_host, open_lab
from replays import TRACES, Replay
from seeds import shifted

import spinlab as sl
from spinlab.dashboard.export import footage, replay
from spinlab.dashboard.toolbar.downloads import SaveMenu
from spinlab.live.run.player import Player
from spinlab.live.streaming.updates import Outbox
from spinlab.simulation.recording import COLUMNS

SAMPLES = Path(__file__).parents[1] / "samples"
USUAL = f"?N=300&seed={shifted(1)}&speed=20"


@pytest.fixture
def exported(tmp_path):
    return lambda lab: Replay(lab.export(tmp_path / "run.html").read_bytes())


class Menu:
    def __init__(self, lab):
        self.lab, self.feed, self.outbox = lab, SaveMenu(lab).feed(), Outbox()
        self.files, self.shares = {}, []
        self._pieces = []

    def look(self):
        self.feed.refresh(self.outbox)
        sections = self.outbox.take()
        self.shares += [sections["recording"]] if sections.get("recording") else []
        if news := sections.get("download"):
            self._pieces.append(news["piece"].tobytes())
            if news["sent"] == news["size"]:
                self.files[news["name"].rpartition(".")[2]] = b"".join(self._pieces)
                self._pieces = []

    def until(self, condition):
        self.lab.until(lambda: self.look() or condition())
        return self


def test_the_numbers_the_link_and_the_script_are_the_runs(visit, exported):
    lab = visit(USUAL + "&log_m=1").reach(2)
    lab.pin = True
    lab.param.update(dynamics="llg", T=0.3)
    lab.reach(5).pause()
    shown = exported(lab)
    sim = lab.run.simulation()
    rows = sim.history.rows.astype(np.float32)
    assert np.array_equal(shown.table("run")[: len(rows)], rows)
    assert np.array_equal(shown.table("pin0"), lab.pins[0].rows.astype(np.float32))
    assert [label for _, label in shown.shown(TRACES, "stack")["marks"]] == ["LLG bath, T = 0.3"]
    assert (shown.times[0], shown.times[-1]) == (0, sim.time)
    on_steps = np.flatnonzero(np.isin(shown.times, sim.history.rows[:, 0]))
    assert len(on_steps) > 10
    for frame in on_steps[:: len(on_steps) // 10]:
        row = rows[np.searchsorted(sim.history.rows[:, 0], shown.times[frame])]
        assert np.array_equal(shown.shown("spins", "frame", frame)["m"], row[2:5])
        readout = shown.shown(TRACES, "frame", frame)["plots"][0]["readout"]
        assert float(readout[4:]) == pytest.approx(row[COLUMNS.index("m")], rel=1e-3)

    again = visit(shown.links[0].removeprefix("http://localhost:5006/") + f"&at={sim.time}").settle()
    assert again.log_m
    assert np.array_equal(again.run.simulation().spins, sim.spins)
    names = {}
    exec(shown.scripts[0], names)
    assert np.array_equal(names["sim"].spins, sim.spins)


@pytest.mark.slow
def test_frames_are_dense_where_things_happen_and_the_size_is_bounded(visit, exported, monkeypatch):
    monkeypatch.setattr(replay, "MOST_BYTES", 1_600_000)
    lab = visit(f"?N=2500&seed={shifted(1)}&changes=400:pulse:0.2:over:0.5&at=1000").settle()
    shown = exported(lab)
    gaps = np.diff(shown.times)
    assert gaps[shown.times[1:] < 8].max() < 0.1  # a swing of m takes about 2
    assert gaps[(shown.times[1:] > 401) & (shown.times[1:] < 408)].max() < 0.1
    assert np.diff(shown.seconds).max() < 0.25
    assert len(shown.times) <= footage.MOST_FRAMES + 1
    assert 1_500_000 < len(shown.text) <= 1_600_000
    assert 250 < shown.spin_count() < 2000


def test_a_long_run_on_the_page_is_not_computed_again(visit, exported, monkeypatch):
    lab = visit()
    lab.speed = 1.0
    lab.reach(60).pause()
    steps = []
    step = Player.step
    monkeypatch.setattr(Player, "step", lambda self, count: steps.append(count) or step(self, count))
    monkeypatch.setattr(footage, "_CHEAP", 0)
    shown = exported(lab)
    assert sum(steps) * lab.run.frame.dt < 6
    assert shown.times[-1] == lab.time
    assert np.diff(shown.seconds).max() < 0.35


@pytest.mark.slow
def test_it_holds_the_whole_run_during_a_rewind_a_drag_and_a_ramp_and_changes_nothing(visit, exported):
    lab = visit(USUAL + "&dynamics=llg&diagram=magnetisation&changes=1:field:0.3:over:50").reach(4).pause()
    end = lab.time
    lab.seek(2)
    lab.dragging = True
    lab.D = 9
    before = (lab.time, lab.D, lab.previewing, lab.undoable, lab.run)
    shown = exported(lab)
    assert (lab.time, lab.D, lab.previewing, lab.undoable, lab.run) == before
    assert shown.times[-1] == end
    assert "D = 5" in shown.setup["runs"][0]["caption"]
    assert 3 < len(shown.sent("diagram", "backdrop")) <= 35


def test_an_open_question_is_not_given_away_even_by_a_follower(host, visit, exported):
    key = next(key for key in host.lessons if "instability" in key)
    lecturer = visit(f"?lesson={key}&N=300").settle()
    student = visit()
    student.follow(lecturer)
    for lab in (lecturer, student):
        with pytest.raises(ValueError, match="question"):
            exported(lab)
    lecturer.run_lesson = True
    lecturer.reach(0.5, student).pause()
    shown = exported(student)
    assert student.following
    assert shown.times[-1] == lecturer.time
    assert "lesson" not in shown.setup
    assert "lesson" not in shown.links[0]


@pytest.mark.parametrize("start", ["old file", "own spins"])
def test_a_run_without_its_start_exports_what_it_has_and_says_so(visit, exported, start):
    if start == "old file":
        sim = sl.load(SAMPLES / "run-v1.nc")
    else:
        sim = sl.Simulation(sl.RunSpec(N=50, seed=1), spins=sl.Simulation(sl.RunSpec(N=50, seed=2)).spins)
        sim.advance(2)
    lab = visit()
    lab.open_run(sim)
    assert list(exported(lab.settle()).times) == [sim.time]
    lab.running = True
    shown = exported(lab.reach(sim.time + 1).pause())
    assert (shown.times[0], shown.times[-1], shown.table("run")[0, 0]) == (sim.time, lab.time, 0)
    assert "cannot be played again from its start" in shown.text
    assert shown.links == shown.scripts == []


def test_refusals_leave_the_disk_alone(visit, tmp_path):
    mine = tmp_path / "mine.html"
    mine.write_text("<p>My notes</p>")
    with pytest.raises(ValueError, match="let the run start"):
        visit(USUAL + "&at=0").settle().export(tmp_path / "run.html")
    lab = visit().reach(3).pause()
    with pytest.raises(ValueError, match="not a spinlab replay"):
        lab.export(mine)
    with pytest.raises(ValueError, match=r"ends in \.html"):
        lab.export(tmp_path / "run.nc")
    with pytest.raises(ValueError, match=r"would take about .* larger time_limit"):
        lab.export(tmp_path / "run.html", time_limit=1e-6)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["<p>My notes</p>"]


def test_on_a_server_it_is_counted_and_the_run_and_other_files_go_on(host, visit):
    lab = visit().reach(3)
    gc.collect()
    usual = host.quota.total
    menu = Menu(lab)
    end = lab.run.furthest.time
    menu.feed.save("html", "https://someone:secret@lab.example/spin/?follow=abc")
    menu.until(lambda: menu.shares)
    assert host.quota.total > usual + 100_000
    with pytest.raises(ValueError, match="still being recorded"):
        menu.feed.save("html")
    menu.feed.save("csv")
    menu.until(lambda: menu.files)
    assert list(menu.files) == ["csv"]
    assert lab.run.time > end
    lab.N = 200
    shown = Replay(menu.until(lambda: "html" in menu.files).files["html"])
    assert shown.times[-1] == end
    assert shown.links[0].startswith("https://lab.example/spin/?n=1&D=5&N=300&")
    assert menu.shares == sorted(menu.shares)
    assert host.quota.total <= usual


@pytest.mark.parametrize("ending", ["cancel", "close"])
def test_cancelling_or_reloading_frees_the_quota(ending):
    host = driven_host()
    menu = Menu(open_lab(host, USUAL).reach(3).pause())
    menu.feed.save("html", "javascript:alert(1)")
    menu.until(lambda: menu.shares)
    getattr(menu.feed, ending)()
    host.clock.wait()
    assert (host.quota.total, host.runs.jobs) == (300, 0)


def test_a_full_server_refuses_it():
    lab = open_lab(driven_host(max_spins=60_000), USUAL).reach(3)
    menu = Menu(lab)
    menu.feed.save("html")
    menu.until(lambda: lab.messages)
    assert "was not saved" in lab.said
    assert "room for" in lab.said
    assert lab.host.quota.total == 300
