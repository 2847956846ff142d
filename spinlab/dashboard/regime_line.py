"""What is happening now and what to try next, and under it the regime with the numbers that theory gives."""

from typing import Any

import numpy as np

from spinlab.dashboard.base.assets import Script
from spinlab.dashboard.base.layouts import Themed
from spinlab.dashboard.base.streaming import Feed, StreamingComponent, command
from spinlab.dashboard.narration import Progress, Suggestion, narrate
from spinlab.live.lab import Lab
from spinlab.live.run.frames import Frame
from spinlab.live.streaming.updates import Outbox
from spinlab.model import Array
from spinlab.simulation.recording import COLUMNS
from spinlab.simulation.regime import Regime
from spinlab.simulation.timeline import echo_time

_IN_A_FIELD = "T_c, ε_c, ε* and Ω hold only at B = 0."
_BLIND = {
    "headline": "Predict first",
    "sentence": "What theory expects stays hidden until the experiment runs.",
    "suggestion": "",
}
_NARRATED_EVERY = 0.5  # seconds
_MISSED_ECHO = 0.05  # in m
_M = COLUMNS.index("m")


class RegimeLine(StreamingComponent, Themed):
    sheets = ("regime_line.css",)
    _esm = Script("regime_line.js")

    def feed(self) -> Feed:
        return RegimeFeed(self.lab)


class RegimeFeed(Feed):
    may_lag = True

    def __init__(self, lab: Lab) -> None:
        super().__init__(lab)
        self._narrated: Any = None
        self._narrated_at = 0.0
        self._suggestions: list[Suggestion] = []  # the one on show may be the last but one

    @command
    def try_it(self, words: str) -> None:
        lab = self.lab
        for suggestion in self._suggestions:
            if suggestion.words == words:
                with lab.giving_way():
                    lab.param.update({**suggestion.values, "running": True})
                return

    def refresh(self, outbox: Outbox) -> None:
        lab = self.lab
        if lab.snapshot.is_blind:
            self._narrated = None
            outbox.offer("regime", {"title": "", "sentence": "", "numbers": {}, "main": [], "caveat": ""})
            outbox.offer("now", _BLIND)
            return
        regime = lab.regime
        outbox.offer_for(regime, "regime", lambda: _described(regime, lab.spec.has_bath))
        frame = None if lab.previewing else lab.snapshot.frame
        subject = (regime, lab.lesson, lab.following, frame is None)
        now = lab.host.clock.now()
        is_due = not lab.running or now - self._narrated_at > lab.host.pacer.slowed(_NARRATED_EVERY)
        if is_due or subject != self._narrated:
            self._narrated = subject
            self._narrated_at = now
            outbox.offer("now", self._now(frame))

    def _now(self, frame: Frame | None) -> dict[str, str]:
        lab = self.lab
        if frame is None:
            return {"headline": lab.regime.title, "sentence": lab.regime.sentence, "suggestion": ""}
        headline, sentence, suggestion = narrate(
            lab.spec, lab.regime, _progress(frame, lab.snapshot.past_rows)
        )
        if lab.lesson or lab.following:  # someone else says what comes next
            suggestion = None
        if suggestion and suggestion not in self._suggestions:
            self._suggestions = [suggestion, *self._suggestions[:1]]
        return {
            "headline": headline,
            "sentence": sentence,
            "suggestion": suggestion.words if suggestion else "",
        }


def _progress(frame: Frame, rows: Array) -> Progress:
    last = frame.path.gestures[-1] if frame.path.gestures else None
    start = last.time if last else 0.0
    due = echo_time(frame.path.start, frame.path.gestures) or 0.0
    spoiler = ""
    if last and due and due <= frame.time < 2 * due:
        echo, origin = np.interp([due, 2 * start - due], rows[:, 0], rows[:, _M])
        if abs(echo - origin) > _MISSED_ECHO:
            spoiler = "the nudge" if "nudge" in last.settings else "the computer's rounding"
    rows = rows[slice(*np.searchsorted(rows[:, 0], [start, frame.time]))]
    return Progress(
        times=np.append(rows[:, 0], frame.time) - start,
        m=np.append(rows[:, _M], frame.row[_M]),
        is_changed=last is not None,
        is_retracing=frame.time < due,
        echo_spoiled_by=spoiler,
    )


def _described(regime: Regime, has_bath: bool) -> dict[str, Any]:
    """The simple page shows only the `main` numbers: those that its phase diagram and traces mark."""
    numbers: dict[str, float | None] = {}
    if critical := regime.critical:
        numbers = {"T_c": critical.T, "ε_c": critical.energy, "ε*": regime.threshold, "Ω": regime.growth_rate}
    return {
        "title": regime.title,
        "sentence": regime.sentence,
        "numbers": numbers | {"m_eq": regime.equilibrium.m},
        "main": ["T_c", "m_eq"] if has_bath else ["ε_c", "ε*", "m_eq"],
        "caveat": "" if critical else _IN_A_FIELD,
    }
