"""Runs of an ensemble, stepped together so that small systems keep the processor busy."""

from collections.abc import Sequence

import numpy as np

from spinlab.dynamics.state import Counts, Floats, State
from spinlab.errors import Refusal
from spinlab.simulation.spec import RunSpec
from spinlab.simulation.stepper import Stepper, check_count, choose_step, random_source

_SPINS_IN_CACHE = 2048  # 48 kB, about the first-level cache
_MOST_RUNS = 16  # 32 are a tenth faster at N = 64, but leave a small ensemble only one core


def block_size(spec: RunSpec) -> int:
    """How many runs are best stepped together."""
    return int(min(_MOST_RUNS, max(1, _SPINS_IN_CACHE // spec.N)))


class RunBlock:
    """The runs with these numbers. A run depends on the spec, its seed and its number, never on its block.

    The number None stands for the one run that `Simulation(spec)` makes.
    """

    def __init__(self, spec: RunSpec, runs: Sequence[int | None]) -> None:
        if len(runs) == 0:
            raise Refusal("runs is empty: give at least one run's number.")
        self.spec, self.runs = spec.seeded(), runs
        sources = [random_source(self.spec.seed, *(() if run is None else (run,))) for run in runs]
        spins = [spec.initial_state.sample(rng, spec.N) for _, rng in sources]
        state = State.start(spins, np.array([keys for keys, _ in sources]))
        self._stepper = Stepper(self.spec, state, choose_step(spec))
        self.dt = self._stepper.dt

    @property
    def time(self) -> float:
        return self._stepper.steps / self._stepper.steps_per_unit

    @property
    def steps(self) -> int:
        return self._stepper.steps

    def record(self, counts: Counts, rows: Floats) -> None:
        """For each k, take counts[k] steps and fill rows[k] over (run, observable), all without the GIL."""
        self._stepper.take(counts, rows)
        self._stepper.checked(rows)

    def step(self, count: int = 1) -> None:
        """Move every run on by `count` steps."""
        stepper = self._stepper
        stop, rows = stepper.steps + check_count(count), stepper.blank_rows(1)
        while stepper.steps < stop:
            stepper.take(np.array([min(stop - stepper.steps, stepper.steps_per_call)], np.int64), rows)
            stepper.checked(rows)

    def observe(self, delay: float = 0.0) -> Floats:
        """The observables, a row for each run: now, or from a copy for a time less than a step ahead."""
        return self._stepper.look_ahead(delay, 1)[1][0] if delay else self._stepper.observe()
