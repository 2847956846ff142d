"""Counter-based random numbers, and the functions that shape them, all fit for SIMD.

A number is a hash of (the run's keys, a counter, an index), so there is no hidden state to save, and threads
draw independently. The hash is SplitMix64 (Steele, Lea and Flood, 2014). Each word is cut into two draws of
32 bits, which are shaped in single precision: twice as many fit a register, and 1e-7 is far below any noise.
"""

import math

import numpy as np
from numpy.typing import NDArray

from spinlab.dynamics.compiler import formula
from spinlab.dynamics.lanes import fma
from spinlab.dynamics.state import Keys, Vector

Word = np.uint64
Draw = np.int32
Single = np.float32

_GOLDEN = Word(0x9E3779B97F4A7C15)
_SIXTH = 10923  # of 2^16
THREE_POINT_VARIANCE = 2 * _SIXTH / 65536
_ROOT_HALF = 0x3F3504F3  # the bits of sqrt(1/2)
_LN2 = 0.6931471805599453
_HALF_RANGE = float(1 << 31)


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
def fill_words(words: Keys, seed: Word, first: int, count: int) -> None:
    """With `count` words of the sequence, from number `first` on."""
    later = seed + Word(first) * _GOLDEN
    for k in range(count):
        words[k] = random_word(later, k)


@formula
def fill_three_point(words: Keys, shorts: NDArray[np.int16], seed: Word, first: int, count: int) -> None:
    """Draws of -1, 0, 1 with odds 1:4:1, which share a Gaussian's first five moments but for their scale.

    `shorts` is a view of `words`, and gets `count` draws from number `first` on. Both are multiples of 4.
    """
    fill_words(words, seed, first // 4, count // 4)
    for j in range(count):
        shorts[j] = np.int16(shorts[j] >= 32768 - _SIXTH) - np.int16(shorts[j] < _SIXTH - 32768)


@formula
def centred(draw: float) -> float:
    """Uniform on (-1, 1)."""
    return fma(draw, 1 / _HALF_RANGE, 0.5 / _HALF_RANGE)


@formula
def below(draw: Draw, N: int) -> Word:
    """A whole number from 0 to N - 1."""
    return (Word(np.uint32(draw)) * Word(np.uint32(N))) >> Word(32)


@formula
def exponential(draw: Draw) -> Single:
    """-log(r) for r uniform on (0, 1): r = 2^k f, and log f = 2 artanh((f-1)/(f+1))."""
    r = fma(Single(Draw(draw & 0x7FFFFFFF)), 1 / _HALF_RANGE, 0.5 / _HALF_RANGE)
    bits = Draw(Single(r).view(np.int32) - _ROOT_HALF)
    f = Draw((bits & 0x7FFFFF) + _ROOT_HALF).view(np.float32)  # from sqrt(1/2) to sqrt(2)
    s = (Single(1) - f) / (Single(1) + f)
    w = s * s
    return Single(fma(Single(Draw(bits >> 23)), -_LN2, s * fma(w, fma(w, fma(w, 2 / 7, 2 / 5), 2 / 3), 2.0)))


@formula
def circle(draw: Draw) -> tuple[Single, Single]:
    """(cos, sin) of a uniform angle, from the series for a quarter of it."""
    x = Single(draw) * Single(math.pi / 4 / _HALF_RANGE)
    w = x * x
    cos = fma(w, fma(w, fma(w, fma(w, 1 / 40320, -1 / 720), 1 / 24), -1 / 2), 1.0)
    sin = x * fma(w, fma(w, fma(w, fma(w, 1 / 362880, -1 / 5040), 1 / 120), -1 / 6), 1.0)
    cos, sin = fma(-sin, sin, cos * cos), (cos + cos) * sin
    return fma(-sin, sin, cos * cos), (cos + cos) * sin


@formula
def _gaussian_pair(word: Word) -> tuple[float, float]:
    radius = math.sqrt(2.0 * exponential(Draw(word >> Word(32))))
    cos, sin = circle(Draw(word))
    return radius * float(cos), radius * float(sin)


@formula
def gaussian_vector(seed: Word, index: int) -> Vector:
    """Three standard normal numbers, by Box and Muller's method."""
    x, y = _gaussian_pair(random_word(seed, 2 * index))
    return x, y, _gaussian_pair(random_word(seed, 2 * index + 1))[0]
