"""Runs that are kept as the means and variances of a fixed number of blocks, however long they are."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from spinlab.dynamics.observables import OBSERVABLES, column
from spinlab.model import Array
from spinlab.simulation.spec import RunSpec
from spinlab.studies.tasks import PacedBlock
from spinlab.version import __version__

BLOCKS = 64
SERIES = ("m_squared", "mx", "energy", "cos2", "cos4", "cos2n", "in_plane_squared")
M_SQUARED, MX, ENERGY, COS2, COS4, COS2N, IN_PLANE = range(len(SERIES))
MEAN, VARIANCE = range(2)
SHAPE = (2, BLOCKS, len(SERIES))  # of one run

_COLUMNS = [column(name) for name in ("m", *SERIES[MX:IN_PLANE], "my")]
_STRIDE = 8  # steps between samples, at the most
_SAMPLES_AT_ONCE = 512


def series_of(rows: Array, turns: Array | float = 0.0) -> Array:
    """SERIES from rows of observables, with the spins turned about z by the angles `turns`."""
    series = rows[..., _COLUMNS]
    mx = series[..., MX].copy()
    my = series[..., IN_PLANE].copy()
    series[..., M_SQUARED] **= 2
    series[..., MX] = np.cos(turns) * mx - np.sin(turns) * my
    series[..., IN_PLANE] = mx * mx + my * my
    return series


@dataclass(frozen=True)
class Sampling:
    """Each block has `samples`, which are `stride` steps of `dt` apart."""

    dt: float
    stride: int
    samples: int

    @classmethod
    def over(cls, duration: float, dt: float, is_fixed: bool) -> "Sampling":
        """The step is shortened to end on time. One that `is_fixed` lengthens the duration instead."""
        steps = max(1, math.ceil(duration / BLOCKS / dt * (1 - 1e-9)))
        samples = math.ceil(steps / _STRIDE)
        stride = math.ceil(steps / samples)
        return cls(dt if is_fixed else duration / (BLOCKS * samples * stride), stride, samples)

    @property
    def duration(self) -> float:
        return float(f"{BLOCKS * self.samples * self.stride * self.dt:.12g}")


class Sampler:
    """Runs that go on, block after block."""

    def __init__(self, spec: RunSpec, runs: Sequence[int], sampling: Sampling) -> None:
        self._runs = PacedBlock(spec.with_values({"dt": sampling.dt}), runs)
        self._stride = sampling.stride
        # With no field nothing singles out x, and m would need a time of order N to forget it.
        seed: int = self._runs.spec.given["seed"]
        angles = [np.random.default_rng([seed, run]).uniform(0, 2 * np.pi) for run in runs]
        self._turns = np.multiply(angles, spec.field == 0)

    def fill(self, blocks: Array, samples: int) -> Iterator[float]:
        """Fills `blocks`, over (run, mean or variance, block, series), and yields the fraction done."""
        means, variances = blocks.transpose(1, 2, 0, 3)
        blocks[...] = 0.0
        total = len(means) * samples
        began = self._runs.steps
        rows = np.empty((_SAMPLES_AT_ONCE, len(blocks), len(OBSERVABLES)))
        for first in range(0, total, _SAMPLES_AT_ONCE):
            numbers = np.arange(first, min(first + _SAMPLES_AT_ONCE, total))
            for step in self._runs.visit(began + self._stride * (numbers + 1), rows[: len(numbers)]):
                yield (step - began) / (self._stride * total)
            series = series_of(rows[: len(numbers)], self._turns)
            places, starts, sizes = np.unique(numbers // samples, return_index=True, return_counts=True)
            # Parts of a block are pooled about their own means, which keeps the digits of a tiny variance.
            added = sizes[:, None, None]
            before = numbers[starts, None, None] % samples
            own = np.add.reduceat(series, starts) / added
            series -= np.repeat(own, sizes, axis=0)
            shift = own - means[places]
            share = added / (before + added)
            means[places] += shift * share
            variances[places] += (np.add.reduceat(series**2, starts) + shift**2 * before * share) / samples


def pooled(blocks: Array, size: int) -> Array:
    """Over (run, mean or variance, block, series), with every `size` blocks made one."""
    means, variances = blocks.reshape(len(blocks), 2, -1, size, blocks.shape[-1]).swapaxes(0, 1)
    return np.stack([means.mean(axis=2), variances.mean(axis=2) + means.var(axis=2)], axis=1)


@dataclass(frozen=True, eq=False)
class BlocksTask:
    """`runs` of a seeded `spec`. `index` is its point's place in a scan."""

    spec: RunSpec
    runs: Sequence[int]
    sampling: Sampling
    index: int
    version: str = __version__

    def empty_result(self) -> Array:
        return np.empty((len(self.runs), *SHAPE))

    def slices(self, result: Array) -> Iterator[float]:
        yield from Sampler(self.spec, self.runs, self.sampling).fill(result, self.sampling.samples)
