"""The regime in a sentence, and the numbers that theory gives for it. They move with every drag and ramp."""

from typing import Any

from spinlab.dashboard.base.assets import Script
from spinlab.dashboard.base.layouts import Themed
from spinlab.dashboard.base.streaming import Feed, StreamingComponent
from spinlab.live.streaming.updates import Outbox
from spinlab.simulation.regime import Regime

_IN_A_FIELD = "T_c, ε_c, ε* and Ω hold only at B = 0."
_HINTS = {
    "T_c": "The critical temperature: below it, equilibrium is magnetised.",
    "ε_c": "The critical energy: below it, equilibrium is magnetised.",
    "ε*": "Below this energy the starting band is unstable. "
    "For a Fermi–Dirac edge it is where Ω falls to 10⁻³.",
    "Ω": "The rate at which m grows from the starting band when it is isolated; 0 if it is stable.",
    "m_eq": "The magnetisation in equilibrium, for infinitely many spins.",
}


class RegimeLine(StreamingComponent, Themed):
    sheets = ("regime_line.css",)
    _esm = Script("regime_line.js")

    def feed(self) -> Feed:
        return _RegimeFeed(self.lab)


class _RegimeFeed(Feed):
    def refresh(self, outbox: Outbox) -> None:
        regime = self.lab.regime
        outbox.offer("hints", _HINTS)
        outbox.offer_for(regime, "regime", lambda: _described(regime))


def _described(regime: Regime) -> dict[str, Any]:
    numbers: dict[str, float | None] = {}
    if critical := regime.critical:
        numbers = {"T_c": critical.T, "ε_c": critical.energy, "ε*": regime.threshold, "Ω": regime.growth_rate}
    return {
        "title": regime.title,
        "sentence": regime.sentence,
        "numbers": numbers | {"m_eq": regime.equilibrium.m},
        "caveat": "" if critical else _IN_A_FIELD,
    }
