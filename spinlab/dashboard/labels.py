"""Settings in a few words, for legends, marks and captions."""

from collections.abc import Sequence
from typing import Any

from spinlab.dashboard.edits import applicable
from spinlab.settings import NAMES, Settings
from spinlab.simulation.simulation import Change
from spinlab.simulation.spec import RunSpec
from spinlab.studies.summary import value_text

_SYMBOLS = {"energy": "ε", "gamma": "γ", "beta_fd": "β_FD"}
_CHANGES_NAMED = 2


def legend(runs: Sequence[tuple[RunSpec, tuple[Change, ...]]]) -> list[str]:
    """For each run, the settings in which the runs differ, and its changes."""
    settings = [_effective(spec) for spec, _ in runs]

    def is_news(name: str) -> bool:
        # That only some runs have a β_FD or a T goes without saying, but γ and dt are worth telling.
        values = {each.get(name) for each in settings if name in each or name in ("gamma", "dt")}
        return len(values) > 1

    differing = [name for name in NAMES if is_news(name)]
    labels = []
    for own, (spec, changes) in zip(settings, runs, strict=True):
        parts = [describe({name: own[name] for name in differing if name in own}) or describe({"N": spec.N})]
        parts += [f"{describe(changed)} at t = {time:.4g}" for time, changed in changes[:_CHANGES_NAMED]]
        labels.append(", ".join(parts) + (", …" if len(changes) > _CHANGES_NAMED else ""))
    return labels


def caption(spec: RunSpec) -> str:
    """Enough to repeat the run."""
    return describe({name: value for name, value in _effective(spec).items() if value != Settings.method})


def describe(settings: dict[str, Any]) -> str:
    """For instance "LLG bath, γ = 0.05"."""
    return ", ".join(_phrase(name, value) for name, value in settings.items())


def _phrase(name: str, value: Any) -> str:
    if isinstance(value, str):
        return str(next(label for label, choice in Settings.param[name].names.items() if choice == value))
    if name == "N":
        return f"N = {value:,}".replace(",", " " if value >= 10_000 else "")
    text = str(value) if name == "seed" else value_text(float(f"{value:.6g}")).replace("inf", "∞")
    return f"{_SYMBOLS.get(name, name)} = {text}"


def _effective(spec: RunSpec) -> dict[str, Any]:
    """The settings that matter. Without a bath, ε and T say the same, so only the one that was set."""
    values = {name: value for name, value in spec.as_dict().items() if value is not None}
    implied = "" if spec.dynamics != "hamiltonian" else "T" if "energy" in spec.given else "energy"
    return {name: values[name] for name in applicable(values) if name != implied}
