"""What the spins are doing now, in everyday words, and what to try next.

It goes by the trace of m so far, so it is the same for a replay, a follower and a rewound run.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from spinlab.model import Array
from spinlab.simulation.regime import Regime
from spinlab.simulation.spec import RunSpec

_ESCAPED = 0.08  # an m that shows on the sphere
_LEAST_SWING = 0.015  # in m, that shows on the trace
_CLEAR_OF_NOISE = 3.0  # times 1/√N
_FEW_SPINS = 200
_ENOUGH_SPINS = 10_000


class Suggestion(NamedTuple):
    words: str
    values: Mapping[str, Any]  # of the lab's params


class Narration(NamedTuple):
    headline: str
    sentence: str
    suggestion: Suggestion | None = None


class Progress(NamedTuple):
    """The trace of m since the run was last changed."""

    times: Array  # counted from that change
    m: Array
    is_changed: bool = False
    is_retracing: bool = False  # after a reversal, and not yet back at the start
    echo_spoiled_by: str = ""  # for a while after it has failed to come back

    def lately(self, share: float) -> Array:
        """The values of m in the last `share` of that time."""
        return self.m[np.searchsorted(self.times, (1 - share) * self.times[-1]) :]


def narrate(spec: RunSpec, regime: Regime, progress: Progress) -> Narration:
    story = _Story(spec, regime, progress)
    if progress.is_retracing:
        return Narration(
            "Running backwards",
            "Every spin was reversed, so the run retraces its path, unless tiny errors grow and spoil it.",
        )
    if progress.echo_spoiled_by:
        return Narration(
            "No echo",
            f"The motion is chaotic, so {progress.echo_spoiled_by} grew until it spoiled the way back. "
            "Rewind, and reverse sooner.",
        )
    if 0 < story.target < _CLEAR_OF_NOISE * story.noise and spec.N < _ENOUGH_SPINS:
        return Narration(
            "Mostly noise",
            "With so few spins, chance alone lines them up about as much as their pull on one another does.",
            Suggestion(f"Use {_ENOUGH_SPINS} spins, for a clearer picture.", {"N": _ENOUGH_SPINS}),
        )
    if spec.has_bath:
        return story.in_a_bath()
    if regime.title == "Unstable":
        return story.of_an_unstable_band()
    if regime.title == "Quasistationary":
        return story.of_a_stuck_band()
    return story.when_isolated()


class _Story:
    def __init__(self, spec: RunSpec, regime: Regime, progress: Progress) -> None:
        self.spec = spec
        self.regime = regime
        self.progress = progress
        self.noise = 1 / math.sqrt(spec.N)
        self.target = regime.equilibrium.m
        # Isolated spins swing for long, and a bath leads them steadily.
        self.recent = progress.lately(0.1 if spec.has_bath else 0.4)
        self.level = float(self.recent.mean())
        slack = self.noise + 0.005 if self.target and not spec.has_bath else _CLEAR_OF_NOISE * self.noise
        self.has_arrived = abs(self.level - self.target) < slack
        self.side = "below" if self.level < self.target else "above"

    def in_a_bath(self) -> Narration:
        if self.has_arrived and self.target:
            words = "Lined up", "The bath is cool enough for the spins to stay partly lined up."
            if self.spec.field:
                words = "Lined up", "The field keeps the spins partly lined up, however hot the bath."
        elif self.has_arrived:
            words = "Too hot to line up", f"The bath shakes the spins so hard that {self._no_order}."
        elif self.side == "below":
            words = "Heading for order", "The bath takes the spins towards equilibrium, where m is higher."
        else:
            words = "Losing order", "The bath takes the spins towards equilibrium, where m is lower."
        return Narration(*words, self._without_field() or self._other_side())

    def of_an_unstable_band(self) -> Narration:
        progress = self.progress
        has_escaped = progress.m > max(_ESCAPED, _CLEAR_OF_NOISE * self.noise)
        if not has_escaped.any() and not progress.is_changed:
            return Narration(
                "A fragile band",
                "The spins point every way round the equator, so m is near 0. But any bunching grows.",
                self._stable_band(),
            )
        since = progress.times[-1] - progress.times[has_escaped.argmax()]
        if not progress.is_changed and since * (self.regime.growth_rate or 0) < 3:
            return Narration(
                "The band breaks up", "The spins bunch on one side, and m shoots up.", self._stable_band()
            )
        return self._settling(self._stable_band())

    def of_a_stuck_band(self) -> Narration:
        if self.level < max(_CLEAR_OF_NOISE * self.noise, self.target / 4):
            fewer = Suggestion(f"Use only {_FEW_SPINS} spins, and they get free sooner.", {"N": _FEW_SPINS})
            return Narration(
                "Stuck",
                "In equilibrium these spins would line up, yet m stays near 0. More spins stick longer.",
                fewer if self.spec.N > _FEW_SPINS and self.progress.times[-1] < 10 else self._bath(),
            )
        if self.has_arrived or self.side == "above":
            return self._settling(self._bath())
        return Narration(
            "Getting free",
            "The spins jostle one another out of the band, and m drifts up towards equilibrium.",
            self._bath(),
        )

    def when_isolated(self) -> Narration:
        if self.regime.title == "Ground state" and not self.progress.is_changed and self.spec.field >= 0:
            return Narration("All lined up", "No state has less energy, so nothing moves.", self._bath())
        if self.target or not self.has_arrived:
            return self._settling(self._without_field() or self._bath())
        sentence = f"The spins have too much energy to line up, so {self._no_order}."
        if self.regime.title == "Above ε_c":
            sentence += " Only their spread about the equator slowly changes."
        return Narration("No order", sentence, self._less_energy() or self._bath())

    @property
    def _no_order(self) -> str:
        return "m stays near 0" if self.level < _ESCAPED else "m is only what so few spins reach by chance"

    def _settling(self, suggestion: Suggestion | None) -> Narration:
        if self.recent.std() > max(_LEAST_SWING, 2 * self.noise):
            words = "Sloshing", "The bunch of spins swings to and fro, and m swings with it."
        elif self.has_arrived:
            words = "Near equilibrium", "m is at its equilibrium value, the dashed line, to within the noise."
        else:
            words = (
                "On a plateau",
                f"m has stalled {self.side} its equilibrium value, the dashed line. "
                "The more spins, the longer it takes to get there.",
            )
        return Narration(*words, suggestion)

    def _stable_band(self) -> Suggestion:
        """Between ε* and ε_c, if there is room."""
        low, critical = self.regime.threshold, self.regime.critical
        if low is None or critical is None or critical.energy < 1.3 * low:
            return self._bath()
        energy = _round((low + critical.energy) / 2)
        return Suggestion(f"Raise the energy ε to {energy:g}. Do they still line up?", {"energy": energy})

    def _less_energy(self) -> Suggestion | None:
        critical = self.regime.critical
        if critical is None or critical.energy <= 0 or self.spec.initial_traits.has_own_energy:
            return None
        energy = _round(0.6 * critical.energy)
        return Suggestion(f"Lower the energy ε to {energy:g}. Do they line up then?", {"energy": energy})

    def _bath(self) -> Suggestion:
        values = {"dynamics": "llg"} | ({} if self.spec.gamma else {"gamma": 0.05})
        return Suggestion("Put the spins in a heat bath, which jostles them all.", values)

    def _other_side(self) -> Suggestion | None:
        if self.regime.critical is None:
            return None
        T = _round(self.regime.critical.T * (1.5 if self.target else 0.6))
        if self.target:
            return Suggestion(f"Heat the bath to T = {T:g}. Does the order survive?", {"T": T})
        return Suggestion(f"Cool the bath to T = {T:g}. Which way will they line up?", {"T": T})

    def _without_field(self) -> Suggestion | None:
        return Suggestion("Switch the field off. What is left?", {"field": 0.0}) if self.spec.field else None


def _round(value: float) -> float:
    return float(f"{value:.2g}")
