"""What a workspace has lost to its latest actions, kept so that they can be taken back."""

from typing import TYPE_CHECKING, Any, NamedTuple

from spinlab.errors import Refusal
from spinlab.live.run.pins import MOST_PINS, Pin, with_pin

if TYPE_CHECKING:
    from spinlab.live.workspace import Workspace

ALWAYS_KEPT, MOST_KEPT = 5, 10
_OPENED_SHARE = 4  # an opened file's spins count as a quarter of a run's, which has copies of them too


class Memento(NamedTuple):
    """Only what one action replaced, so that taking it back leaves later work alone."""

    words: str
    members: dict[str, Any]  # of the workspace
    options: dict[str, Any]
    studies: dict[str, Any]  # by kind; None where there was none
    pins_lost: tuple[Pin, ...]
    pins_gained: tuple[Pin, ...]

    @classmethod
    def of(
        cls, words: str, before: dict[str, Any], now: "Workspace", always: bool = False
    ) -> "Memento | None":
        """None if nothing was taken away. `before` holds the workspace's members."""
        names = ["run", "running", "lesson"] if before["run"] is not now.run else []
        old = before["studies"]
        studies = {
            kind: old.get(kind) for kind in old | now.studies if old.get(kind) is not now.studies.get(kind)
        }
        lost = tuple(pin for pin in before["pins"] if pin not in now.pins)
        if not (names or studies or lost or always):
            return None
        options = {name: value for name, value in before["options"].items() if value != now.options[name]}
        gained = tuple(pin for pin in now.pins if pin not in before["pins"])
        return cls(words, {name: before[name] for name in names}, options, studies, lost, gained)

    @property
    def worth(self) -> float:
        """Roughly, the work that would be lost with it."""
        run = self.members.get("run")
        spin_steps = run.spec.N * run.furthest.time / run.furthest.dt if run and run.furthest else 0.0
        pinned = sum(pin.spec.N * pin.timeline.end * pin.runs for pin in self.pins_lost)
        return float(spin_steps + pinned + sum(study.work_done for study in self.studies.values() if study))

    @property
    def spins(self) -> int:
        """Its claim on the quota. A run that can be computed again needs none: its archive thins out."""
        run = self.members.get("run")
        opened = run.spec.N // _OPENED_SHARE if run and run.archive.opened else 0
        return int(opened + sum(study.spins for study in self.studies.values() if study))

    def restore(self, workspace: "Workspace") -> None:
        vars(workspace).update(self.members)
        workspace.set_options(**self.options)
        workspace.studies = {
            kind: study for kind, study in (workspace.studies | self.studies).items() if study
        }
        pins = tuple(pin for pin in workspace.pins if pin not in self.pins_gained)
        for pin in self.pins_lost:
            if len(pins) == MOST_PINS:
                raise Refusal(
                    f"At most {MOST_PINS} runs can be pinned: remove one, so that the old can return."
                )
            pins = with_pin(pins, pin)
        workspace.pins = pins


class History(NamedTuple):
    """What can be undone and redone, the latest last."""

    done: tuple[Memento, ...] = ()
    undone: tuple[Memento, ...] = ()

    def after(self, memento: Memento) -> "History":
        return History((*self.done, memento))

    def fitting(self, workspace: "Workspace") -> "History":
        """The part that the workspace may keep. Of the older ones, the cheapest to make again goes first."""
        done, undone = list(self.done), self.undone
        if len(done) > MOST_KEPT:
            del done[min(range(len(done) - ALWAYS_KEPT), key=lambda place: done[place].worth)]
        quota = workspace.host.quota
        while (spins := sum(each.spins for each in (*done, *undone))) > quota.room(workspace, "undo"):
            if undone:
                undone = ()
            else:
                lost = done.pop(next(place for place, each in enumerate(done) if each.spins))
                workspace.tell(f"This server is too full to keep what Undo needs for {lost.words}.")
        quota.claim(workspace, "undo", spins)
        return History(tuple(done), undone)


def take_back(workspace: "Workspace", is_redo: bool = False) -> None:
    """Undoes the latest action that took something away, or redoes the one that was last undone."""
    source, target = reversed(workspace.history) if is_redo else workspace.history
    if workspace.leader:
        raise Refusal("You are following a presentation: go your own way first.")
    if not source:
        raise Refusal(f"There is nothing to {'redo' if is_redo else 'undo'}.")
    before = dict(vars(workspace))
    workspace.draft = None
    workspace.concession = ""
    source[-1].restore(workspace)
    inverse = Memento.of(source[-1].words, before, workspace, always=True)
    assert inverse is not None
    stacks = source[:-1], (*target, inverse)
    workspace.history = History(*reversed(stacks)) if is_redo else History(*stacks)
