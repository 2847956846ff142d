"""Running a kernel, with a helper thread where that pays: a large system, a long call and a core to spare."""

import threading
from time import monotonic

import numpy as np

from spinlab.dynamics.pair import ALONE, LEAST_SPLIT, Pair
from spinlab.dynamics.schemes import Scheme
from spinlab.dynamics.state import Counts, Floats, Parameters, State
from spinlab.resources import available_cores

_LEAST_NANOSECONDS = 5e5  # starting a thread takes about 1e5
_SHORTEST_REST, _LONGEST_REST = 0.005, 2.0  # seconds


class SecondCore:
    """Whether a core is free is learnt by trying. Each failure doubles the rest before the next try."""

    def __init__(self) -> None:
        self._working: set[threading.Thread] = set()
        self._rest, self._next_try = _SHORTEST_REST, 0.0

    def advance(
        self, scheme: Scheme, state: State, parameters: Parameters, counts: Counts, rows: Floats
    ) -> None:
        """Call the scheme's kernel. It is done either wholly or not at all, whenever Ctrl-C comes."""
        me = threading.current_thread()
        try:
            self._working.add(me)
            if not self._worth_trying(scheme, state, parameters, counts):
                scheme.advance(state, parameters, counts, rows, ALONE)
                return
            first, second = Pair.both()
            # The helper shares only the spins. It keeps its own m and clock, and its rows are dropped.
            shadow = state._replace(m=state.m.copy(), keys=state.keys.copy(), clock=state.clock.copy())
            self._start_helper(scheme, shadow, parameters, counts.copy(), np.empty_like(rows), second)
            scheme.advance(state, parameters, counts, rows, first)
            self._learn(first.stayed_together)
        finally:
            self._working.discard(me)

    def _worth_trying(self, scheme: Scheme, state: State, parameters: Parameters, counts: Counts) -> bool:
        _, runs, N = state.spins.shape
        return (
            N >= LEAST_SPLIT
            and runs == 1
            and scheme.can_share
            and N * int(counts.sum()) * scheme.nanoseconds(parameters.dt) >= _LEAST_NANOSECONDS
            and monotonic() >= self._next_try
            # Any other may have a helper too. After a fork, the parent's threads count as dead.
            and 2 * sum(thread.is_alive() for thread in self._working.copy()) <= available_cores()
        )

    @staticmethod
    def _start_helper(scheme: Scheme, *arguments: object) -> None:
        """A thread lasts for one call, so none is left over at a fork or at exit."""
        try:
            threading.Thread(target=scheme.advance, args=arguments, name="spinlab-second-core").start()
        except RuntimeError:  # no more threads are allowed; the kernel will find nobody and go on alone
            return

    def _learn(self, was_free: bool) -> None:
        self._next_try = 0.0 if was_free else monotonic() + self._rest
        self._rest = min(max(self._rest * (0.7 if was_free else 2), _SHORTEST_REST), _LONGEST_REST)


SECOND_CORE = SecondCore()
