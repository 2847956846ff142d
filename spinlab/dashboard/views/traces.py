"""The live run: its traces, spins and regime, the pinned runs, and the N = ∞ solution."""

from typing import Any

import numpy as np

from spinlab.dashboard import figures
from spinlab.dashboard.frames import Frame, Outlook
from spinlab.dashboard.lab import Lab, Message, Pin
from spinlab.dashboard.labels import caption, describe, legend
from spinlab.dashboard.limit_run import SPINS_WORTH, LimitRun
from spinlab.dashboard.outbox import Outbox
from spinlab.dashboard.views.diagrams import offer_figure
from spinlab.simulation.recording import COLUMNS
from spinlab.simulation.regime import moment_symbol
from spinlab.simulation.spec import RunSpec

_SENT = ("t", "m", "energy", "cos2", "cos4", "cos2n")
_PLACES = [COLUMNS.index(name) for name in _SENT]
_LIMIT_LEAD = 1.6  # how far ahead of the run the N = ∞ curve is taken: to the end of the axis


class Traces:
    def __init__(self, lab: Lab) -> None:
        self._lab = lab
        self._limit: LimitRun | None = None

    def offer_figures(self, outbox: Outbox) -> bool:
        """Returns whether the tab has all of them."""
        lab = self._lab
        axes = {"m": (lab.log_t, lab.log_m), "trace": (lab.log_t, False), "histogram": (False, False)}
        ready = [
            offer_figure(lab, outbox, slot, lab.host.gallery.figure(figures.blank, *logs), axes=logs)
            for slot, logs in axes.items()
        ]
        return all(ready)

    def refresh(self, outbox: Outbox) -> None:
        lab = self._lab
        run, frame = lab.run, lab.run.frame
        outbox.offer("status", {"compiling": run.compiling, "error": run.error, "starting": frame is None})
        outbox.offer_for(run, "fresh", lambda: True)
        outbox.offer_for(lab.pins, "pins", lambda: [_pin(pin) for pin in lab.pins])
        outbox.offer_for((lab.pins, run, run.changes), "legend", self._legend)
        if frame is not None:
            outbox.offer_for(frame.outlook, "outlook", lambda: _outlook(frame.outlook, run.spec))
            outbox.offer_for(run, "shades", lambda: run.shades)
            outbox.offer_for((frame.outlook, frame.time), "frame", lambda: self._frame(frame, outbox))
        self._refresh_limit(frame, outbox)

    def close(self) -> None:
        if self._limit is not None:
            self._limit.release()
            self._limit = None
            self._lab.host.ledger.claim(self._lab, "N = ∞ solution", 0)

    def _frame(self, frame: Frame, outbox: Outbox) -> dict[str, Any]:
        kept, rows = outbox.unsent_rows("rows", (self._lab.run, frame.revision), frame.history)
        return {
            "now": dict(zip(COLUMNS, frame.row.tolist(), strict=True)),
            "kept": kept,
            "rows": rows[:, _PLACES],
            "spins": frame.spins,
            "density": frame.density,
        }

    def _legend(self) -> list[str]:
        lab = self._lab
        return legend([*((pin.spec, pin.changes) for pin in lab.pins), (lab.run.spec, lab.run.changes)])

    def _refresh_limit(self, frame: Frame | None, outbox: Outbox) -> None:
        lab = self._lab
        if not lab.infinite or frame is None or (self._limit and self._limit.outlook is not frame.outlook):
            self.close()
        if lab.infinite and frame is not None and self._limit is None:
            try:
                lab.host.ledger.claim(lab, "N = ∞ solution", SPINS_WORTH)
                self._limit = LimitRun(lab.run.spec, float(frame.history[0, 1]), frame.outlook)
            except ValueError as error:
                lab.infinite = False
                lab.messages.append(Message(str(error), is_refusal=True))
        limit = self._limit
        if limit is None or frame is None:
            outbox.offer("limit", None)
            return
        limit.horizon = max(10.0, _LIMIT_LEAD * frame.time)
        is_working = limit.is_behind
        if is_working:
            outbox.busy = True
            dynamics = {
                lab.run.spec.dynamics,
                *(each.settings.get("dynamics") for each in frame.outlook.changes),
            }
            if all(lab.host.kernels.limit_ready(lab.run.spec.n, each) for each in dynamics if each):
                lab.host.runs.submit(limit, lab.account)

        def content() -> dict[str, Any]:
            kept, rows = outbox.unsent_rows("limit_rows", (limit, limit.history.revision), limit.history.rows)
            return {
                "kept": kept,
                "rows": rows[:, _PLACES],
                "density": limit.density_at(frame.time),
                "settled": limit.settled,
                "note": limit.error or limit.note,
                "behind": is_working and limit.time < frame.time,
            }

        outbox.offer_for((limit, limit.time, frame.time, is_working), "limit", content)


def _pin(pin: Pin) -> dict[str, Any]:
    return {"colour": pin.colour, "n": pin.spec.n, "rows": pin.rows[:, _PLACES]}


def _outlook(outlook: Outlook, start: RunSpec) -> dict[str, Any]:
    spec, regime = outlook.spec, outlook.regime
    final, slow = regime.equilibrium, spec.model.slow_power
    relaxes_unseen = regime.disordered and (spec.initial != "equilibrium" or spec.has_bath or outlook.changes)
    return {
        "title": regime.title,
        "sentence": regime.sentence,
        "caption": caption(start),
        "numbers": {
            "T_c": regime.critical.T,
            "ε_c": regime.critical.energy,
            "ε*": regime.threshold or None,
            "Ω": regime.growth_rate,
            "m_eq": final.m,
        },
        "equilibrium": {"m": final.m, "energy": final.energy, "T": final.T}
        | {name: round(final.moment(k), 12) for name, k in (("cos2", 2), ("cos4", 4), ("cos2n", 2 * spec.n))},
        "moment": moment_symbol(2 * spec.n),
        "slow": {"column": f"cos{slow}", "label": moment_symbol(slow)} if relaxes_unseen else None,
        "n": spec.n,
        "N": spec.N,
        "in_bath": spec.has_bath,
        "sweeps": spec.dynamics == "monte_carlo",
        "early_rate": outlook.early_rate,
        "marks": [{"t": time, "label": describe(changed)} for time, changed in outlook.changes],
        "edges": outlook.edges,
        "initial": outlook.initial,
        "boltzmann": {"u": outlook.boltzmann[0], "density": np.nan_to_num(outlook.boltzmann[1])},
    }
