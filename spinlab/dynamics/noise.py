"""Counter-based random numbers, and the functions that shape them, all fit for SIMD.

A number is a hash of (the run's keys, a counter, an index), so lanes draw independently
and there is no hidden state to save. The hash is SplitMix64 (Steele, Lea and Flood, 2014).
"""

import math

import numpy as np

from spinlab.dynamics.compiler import formula
from spinlab.dynamics.formulas import tangent_ratio
from spinlab.dynamics.state import Keys, Vector

Word = np.uint64

_GOLDEN = Word(0x9E3779B97F4A7C15)
_FIELD = 1 << 21  # a word holds three fields of 21 bits
_SIXTH = round(_FIELD / 6)
_ONE = Word(0x3FF0000000000000)  # the bits of 1.0
_ROOT_HALF = Word(0x3FE6A09E667F3BCD)  # the bits of sqrt(1/2)
_MANTISSA = Word((1 << 52) - 1)


@formula
def random_word(seed: Word, index: int) -> Word:
    """Word number `index` of the SplitMix64 sequence that starts from `seed`."""
    word = seed + Word(index + 1) * _GOLDEN
    word = (word ^ (word >> Word(30))) * Word(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> Word(27))) * Word(0x94D049BB133111EB)
    return word ^ (word >> Word(31))


@formula
def pass_seed(keys: Keys, run: int, counter: int) -> Word:
    """The seed of one pass. The second key keeps two runs from being shifts of each other."""
    return random_word(keys[run, 0], counter) ^ keys[run, 1]


@formula
def uniform(word: Word) -> float:
    """Uniform on [0, 1), from the top 52 bits."""
    return float(Word(_ONE | (word >> Word(12))).view(np.float64)) - 1.0


@formula
def _three_point(word: Word) -> float:
    bits = np.int64(word & Word(_FIELD - 1))
    return (1.0 if bits < _SIXTH else 0.0) - (1.0 if bits >= _FIELD - _SIXTH else 0.0)


@formula
def three_point_vector(word: Word) -> Vector:
    """Three of -1, 0, 1 with odds 1:4:1. Times sqrt(3), they share a Gaussian's first five moments."""
    return _three_point(word), _three_point(word >> Word(21)), _three_point(word >> Word(42))


@formula
def exponential(word: Word) -> float:
    """-log(r) for r uniform on (0, 1], to 1e-12: r = 2^k f, and log f = 2 artanh((f-1)/(f+1))."""
    bits = np.float64(1.0 - uniform(word)).view(np.uint64) + (_ONE - _ROOT_HALF)
    k = np.int32(bits >> Word(52)) - 1023
    f = float(Word((bits & _MANTISSA) + _ROOT_HALF).view(np.float64))  # from sqrt(1/2) to sqrt(2)
    s = (f - 1.0) / (f + 1.0)
    w = s * s
    series = 1 + w * (1 / 3 + w * (1 / 5 + w * (1 / 7 + w * (1 / 9 + w * (1 / 11 + w / 13)))))
    return -(float(k) * math.log(2.0) + 2.0 * s * series)


@formula
def unit_circle(word: Word) -> tuple[float, float]:
    """(cos, sin) of an angle uniform to 1e-8, as the fourth power of a point near (1, 0)."""
    turns = uniform(word) - 0.5
    p, q = tangent_ratio(math.pi / 4, turns * turns)
    p *= turns
    scale = 1.0 / (p * p + q * q)
    cos, sin = (q * q - p * p) * scale, 2.0 * p * q * scale
    cos, sin = cos * cos - sin * sin, 2.0 * cos * sin
    return cos * cos - sin * sin, 2.0 * cos * sin


@formula
def _gaussian_pair(seed: Word, index: int) -> tuple[float, float]:
    radius = math.sqrt(2.0 * exponential(random_word(seed, index)))
    cos, sin = unit_circle(random_word(seed, index + 1))
    return radius * cos, radius * sin


@formula
def gaussian_vector(seed: Word, index: int) -> Vector:
    """Three standard normal numbers, by Box and Muller's method."""
    x, y = _gaussian_pair(seed, 4 * index)
    return x, y, _gaussian_pair(seed, 4 * index + 2)[0]
