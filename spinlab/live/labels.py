"""Settings and changes in a few words, for legends, marks and captions."""

from collections.abc import Collection, Sequence
from typing import Any

from spinlab.settings import CHANGEABLE, DEFAULTS, DYNAMICS, NAMES, Settings, applicable, rounded
from spinlab.simulation.changes import Kind, idle
from spinlab.simulation.spec import RunSpec
from spinlab.simulation.timeline import Gesture
from spinlab.studies.summary import value_text

Gestures = Sequence[Gesture]

_IN_A_LEGEND, _IN_A_CAPTION = 2, 12  # changes that are named
_SILENT_AT_DEFAULT = ("method", "field")


def legend(runs: Sequence[tuple[RunSpec, Gestures]]) -> list[str]:
    """For each run, the settings in which the runs differ, and its changes if those differ too."""
    settings = [_effective(spec) for spec, _ in runs]

    def is_news(name: str) -> bool:
        # That only some runs have a β_FD or a T goes without saying, but the others are worth telling.
        values = {each.get(name) for each in settings if name in each or name in ("gamma", "dt")}
        return len(values) > 1

    differing = [name for name in NAMES if is_news(name)]
    shared = 0
    while all(len(done) > shared and done[shared] == runs[0][1][shared] for _, done in runs):
        shared += 1
    partings = [done[shared] for _, done in runs if len(done) > shared]
    labels = []
    for own, (_, done) in zip(settings, runs, strict=True):
        parts = [describe({name: own[name] for name in differing if name in own})]
        parts += _events(done[shared:], _IN_A_LEGEND)
        labels.append(", ".join(filter(None, parts)) or _without(partings))
    if len(runs) == 1:
        return [describe({"N": runs[0][0].N})]
    return labels


def _without(partings: Gestures) -> str:
    """The label of a run that differs from the others only by lacking these gestures."""
    kept = {
        name: each.before[name] for each in partings for name in each.values if each.kind is not Kind.REVERSE
    }
    return f"still {describe(kept, digits=4)}" if kept else "left alone" if partings else "the same run"


def caption(spec: RunSpec, done: Gestures = ()) -> str:
    """Enough to repeat the run."""
    return "; then ".join(filter(None, [_start(spec), "; ".join(_events(done, _IN_A_CAPTION))]))


def shared_settings(spec: RunSpec, varied: Collection[str]) -> dict[str, Any]:
    """Those that act alike on all the runs of a study. An ε or T that was left to follow may vary too."""
    left_out = {*varied, *(name for name in _SILENT_AT_DEFAULT if getattr(spec, name) == DEFAULTS[name])}
    if left_out & {"energy", "T"} and spec.dynamics_traits.isolated:
        left_out |= {"energy", "T"}
    if set(varied) - {"N", "gamma", "seed"}:
        left_out |= {"energy", "T"} - spec.given.keys()
    return {name: value for name, value in _effective(spec).items() if name not in left_out}


def caption_now(start: RunSpec, now: RunSpec, done: Gestures) -> str:
    """For a picture of one moment, which must name the dynamics of that moment."""
    if not done:
        return caption(start)
    unused = idle(now.as_dict()) | (set() if now.field else {"field"})
    present = describe({name: getattr(now, name) for name in CHANGEABLE if name not in unused}, digits=4)
    changes = "a change" if len(done) == 1 else f"{len(done)} changes"
    return f"{present}; after {changes}, from {_start(start, without=CHANGEABLE)}"


def mark(gesture: Gesture) -> str:
    if gesture.kind is Kind.PULSE:
        return "kick"
    words = describe(gesture.values, "→" if "over" in gesture.settings else "=", digits=4)
    if gesture.kind is Kind.REVERSE:
        words = ", ".join(filter(None, ["reversed", "nudged" * ("nudge" in gesture.settings), words]))
    return words


def first_mark(spec: RunSpec, done: Gestures) -> str:
    """What the settings were that later changed."""
    changed = {name for gesture in done for name in gesture.values}
    return describe(
        {name: getattr(spec, name) for name in CHANGEABLE if name in changed - idle(spec.as_dict())}
    )


def time_label(runs: Sequence[tuple[RunSpec, Gestures]]) -> str:
    """The time axis, with the unit of each dynamics that has one."""
    names = {spec.dynamics for spec, _ in runs}
    names |= {each.settings["dynamics"] for _, done in runs for each in done if "dynamics" in each.settings}
    used = [traits for name, traits in DYNAMICS.items() if name in names]
    units = [f"in {each.time_unit} during {each.short_label}" for each in used if each.time_unit]
    if len(used) == 1 and units:
        return f"time t in {used[0].time_unit}"
    return ", ".join(["time t", *units])


def describe(settings: dict[str, Any], sign: str = "=", digits: int = 6) -> str:
    """For instance "LLG bath, γ = 0.05"."""
    return ", ".join(_phrase(name, value, sign, digits) for name, value in settings.items())


def reading(symbol: str, value: float, digits: int = 4) -> str:
    """For instance "m = 0.5400", with its zeros, so that a moving number holds still."""
    number = f"{value:#.{digits}g}".rstrip(".").replace("e-0", "e-") if value else "0"
    return f"{symbol} = {number.replace('-', '−').replace('nan', 'unknown')}"


def _phrase(name: str, value: Any, sign: str, digits: int) -> str:
    declared = Settings.param[name]
    if isinstance(value, str):
        return str(next(label for label, choice in declared.names.items() if choice == value))
    if name == "N":
        return f"N = {value:,}".replace(",", " " if value >= 10_000 else "")
    text = str(value) if name == "seed" else value_text(float(f"{value:.{digits}g}")).replace("inf", "∞")
    return f"{getattr(declared, 'symbol', '') or name} {sign} {text}"


def _events(done: Gestures, most: int) -> list[str]:
    return [_event(gesture) for gesture in done[:most]] + (["…"] if len(done) > most else [])


def _event(gesture: Gesture) -> str:
    when = f"t = {rounded(gesture.time, 4)}"
    if gesture.last_moved > gesture.time:
        first = describe({name: gesture.before[name] for name in gesture.values}, digits=4)
        return f"{first} at {when} dragged to {mark(gesture)} at t = {rounded(gesture.last_moved, 4)}"
    over = f" over {rounded(gesture.settings['over'], 4)}" if "over" in gesture.settings else ""
    if gesture.kind is Kind.PULSE:
        return f"kick of {describe({'field': gesture.settings['pulse']}, digits=4)}{over} at {when}"
    return f"{mark(gesture)}{over} at {when}"


def _start(spec: RunSpec, without: Sequence[str] = ()) -> str:
    silent = {name for name in _SILENT_AT_DEFAULT if getattr(spec, name) == DEFAULTS[name]} | set(without)
    words = describe({name: value for name, value in _effective(spec).items() if name not in silent})
    return f"{words}, own spins" if spec.from_own_spins else words


def _effective(spec: RunSpec) -> dict[str, Any]:
    """The settings that matter. Without a bath, ε and T say the same, so only the one that was set."""
    values = {name: value for name, value in spec.as_dict().items() if value is not None}
    by_energy = "energy" in spec.given or spec.from_own_spins
    unused = {"T" if by_energy else "energy"} if spec.dynamics_traits.isolated else set()
    unused |= {"initial", "beta_fd"} if spec.from_own_spins else set()
    return {name: values[name] for name in applicable(values) if name not in unused}
