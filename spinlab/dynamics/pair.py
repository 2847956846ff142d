"""How two threads share one run inside a kernel. `second_core` decides when they do.

A large system is always summed in the same two parts, so its bits do not depend on who takes which.
Both threads run the whole kernel, each on its own part, and meet after every pass to add their sums.
A thread that is kept waiting sleeps. If that happens often, the first takes over both parts.
"""

import ctypes
import sys
from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from spinlab.dynamics.compiler import address_of, formula
from spinlab.dynamics.lanes import WIDTH
from spinlab.dynamics.state import Counts, Floats

LEAST_SPLIT = 50_000  # spins; with fewer, a pass is too short to be worth a meeting
_SCRATCH = 16_384
_SPINS_BEFORE_SLEEP = 600_000  # about 0.2 ms: longer than a nap, or each nap would cause another

# What a thread keeps for itself: the range of parts that it takes, and what it has been through.
_FIRST, _STOP, _MEETINGS, _NAPS, _PATIENCE, _SLEEP, _NAP_LENGTH = range(7)
# Signals, a cache line apart: each thread's count of meetings, and the state of the handshake.
_LINE = 16
_HANDSHAKE = 2 * _LINE
_NOBODY, _WAITING, _MET, _GONE = range(4)
_MOST_SUMS = 63


class Pair(NamedTuple):
    """One thread's view of the pair."""

    own: Counts
    signals: Counts
    sums: Floats  # (thread, parity of the meeting, sums and then the thread's naps)
    scratch: Floats  # for a scheme's own use

    @classmethod
    def both(cls, patience: int = 12) -> tuple["Pair", "Pair"]:
        """For the thread that keeps the results, and for its helper. `patience` is in naps."""
        if sys.platform == "win32":
            sleep, length = ctypes.windll.kernel32.Sleep, 0
        else:
            sleep, length = ctypes.CDLL(None).usleep, 30
        address = ctypes.cast(sleep, ctypes.c_void_p).value
        shared = np.zeros(3 * _LINE, np.int64), np.empty((2, 2, _MOST_SUMS + 1)), np.empty(_SCRATCH)
        first, second = (
            cls(np.array([k, k + 1, 0, 0, patience, address, length], np.int64), *shared) for k in (0, 1)
        )
        return first, second

    @property
    def stayed_together(self) -> bool:
        return bool(self.own[_STOP] - self.own[_FIRST] == 1)


# For a thread that takes both parts. Nothing is ever written to it.
ALONE = Pair(np.array([0, 2], np.int64), np.empty(0, np.int64), np.empty((0, 0, 0)), np.empty(0))


@formula
def takes(pair: Pair, part: int) -> bool:
    return pair.own[_FIRST] <= part < pair.own[_STOP]


@formula
def parts(pair: Pair, N: int) -> range:
    """This thread's parts of N spins."""
    return range(pair.own[_FIRST], pair.own[_STOP] if N >= LEAST_SPLIT else 1)


@formula
def bounds(part: int, N: int) -> tuple[int, int]:
    middle = N // (2 * WIDTH) * WIDTH if N >= LEAST_SPLIT else N
    return (middle, N) if part else (0, middle)


@formula
def shake_hands(pair: Pair) -> None:
    """Call this first. After it, either both threads are in the kernel, or the first one does everything."""
    own, signals = pair.own, pair.signals
    if own[_STOP] - own[_FIRST] == 1:
        if _replace(signals, _HANDSHAKE, _NOBODY, _WAITING):
            while _read(signals, _HANDSHAKE) == _WAITING and own[_NAPS] < own[_PATIENCE]:
                _call(own[_SLEEP], own[_NAP_LENGTH])
                own[_NAPS] += 1
            met = not _replace(signals, _HANDSHAKE, _WAITING, _GONE)
        else:
            met = _replace(signals, _HANDSHAKE, _WAITING, _MET)
        own[_NAPS] = 0
        if not met:
            own[_STOP] = 1 if own[_FIRST] else 2


@formula
def pool(pair: Pair, values: Floats, count: int) -> None:
    """Wait for the other thread, if there is one, and add its values[0, :count] to these."""
    own, signals, sums = pair.own, pair.signals, pair.sums
    if own[_STOP] - own[_FIRST] == 1:
        me, meeting = own[_FIRST], own[_MEETINGS] + 1
        own[_MEETINGS], parity = meeting, meeting & 1
        for k in range(count):
            sums[me, parity, k] = values[0, k]
        sums[me, parity, _MOST_SUMS] = own[_NAPS]
        _write(signals, me * _LINE, meeting)
        spins = 0
        while _read(signals, (1 - me) * _LINE) < meeting:
            spins += 1
            if spins > _SPINS_BEFORE_SLEEP:
                _call(own[_SLEEP], own[_NAP_LENGTH])
                own[_NAPS] += 1
        for k in range(count):
            values[0, k] += sums[1 - me, parity, k]
        # Both see the same two counts, so they part at the same meeting. The helper then idles to the end.
        if sums[0, parity, _MOST_SUMS] + sums[1, parity, _MOST_SUMS] > own[_PATIENCE] + meeting // 16:
            own[_STOP] = 1 if me else 2


@intrinsic
def _read(typing_context: Any, signals: Any, index: Any) -> Any:
    """A signal, and with it all that its writer did before."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = address_of(context, builder, signals, *arguments)
        return builder.load_atomic(address, "acquire", 8, typ=ir.IntType(64))

    return numba.int64(signals, numba.int64), generate


@intrinsic
def _write(typing_context: Any, signals: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store_atomic(
            arguments[2], address_of(context, builder, signals, *arguments[:2]), "release", 8
        )

    return numba.void(signals, numba.int64, numba.int64), generate


@intrinsic
def _replace(typing_context: Any, signals: Any, index: Any, old: Any, new: Any) -> Any:
    """Write `new` if the signal is `old`, and say whether it was."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = address_of(context, builder, signals, *arguments[:2])
        return builder.extract_value(builder.cmpxchg(address, *arguments[2:], "seq_cst"), 1)

    return numba.boolean(signals, *[numba.int64] * 3), generate


@intrinsic
def _call(typing_context: Any, address: Any, argument: Any) -> Any:
    """Call a C function of one int by its address: a kernel that holds a ctypes function is not cached."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [ir.IntType(32)])
        builder.call(
            builder.inttoptr(arguments[0], kind.as_pointer()), [builder.trunc(arguments[1], kind.args[0])]
        )

    return numba.void(numba.int64, numba.int64), generate
