"""Random numbers from SplitMix64, a counter-based generator whose n-th word is a hash of n.

The whole state is one counter, so it costs nothing to save, rewind or skip, and a loop of draws
has no chain of dependencies to keep it from using vector instructions. All is integer
arithmetic, which gives the same words on every processor. Each function takes the counter, and
those that draw return its new value first.

Bounded integers are by Lemire's multiply-and-shift method, normal variates by Marsaglia and Tsang's
ziggurat, and gamma variates by their rejection method.
"""

import hashlib
import math
from typing import Any

import numpy as np
from numpy import uint64

from genealogy._arrays import Array, Whole
from genealogy._bits import high_product
from genealogy._jit import inline, subroutine

#: SplitMix64's increment, 2^64 over the golden ratio. `_hashed` has its other published constants.
_STRIDE = uint64(0x9E3779B97F4A7C15)
_LOW = uint64(0xFFFFFFFF)
_HALF = uint64(32)
#: `fill_below` fills at most this many entries, so that they stay in the fastest cache.
BLOCK = 1024


def first_counter(seed: int, replicate: int, *purpose: str) -> int:
    """Where a replicate, or one of its side streams, starts on the cycle of 2^64 words."""
    name = " ".join([str(seed), str(replicate), *purpose])
    return int.from_bytes(hashlib.blake2b(name.encode(), digest_size=8).digest(), "little")


def generator(seed: int, replicate: int, purpose: str) -> np.random.Generator:
    """NumPy's generator for one of a replicate's side streams."""
    return np.random.default_rng(first_counter(seed, replicate, purpose))


@inline
def _hashed(counter: uint64) -> uint64:
    word = (counter ^ counter >> uint64(30)) * uint64(0xBF58476D1CE4E5B9)
    word = (word ^ word >> uint64(27)) * uint64(0x94D049BB133111EB)
    return word ^ word >> uint64(31)


@inline
def _fraction(word: uint64) -> float:
    return float(np.int64(word >> uint64(11))) * 2.0**-53


@inline
def uniform(counter: uint64) -> tuple[uint64, float]:
    """A number in [0, 1)."""
    counter += _STRIDE
    return counter, _fraction(_hashed(counter))


@inline
def below(counter: uint64, bound: Whole) -> tuple[uint64, uint64, float]:
    """A whole number under `bound` and, from the bits that it leaves, a number in [0, 1).

    The probability of each outcome is right to within 2^-64.
    """
    counter += _STRIDE
    word = _hashed(counter)
    return counter, high_product(word, uint64(bound)), _fraction(word * uint64(bound))


@inline
def value_if(condition: Any, value: Any) -> Any:
    """The value, or else 0. A branch on a random condition would often be mispredicted."""
    return type(value)(condition) * value


@inline
def skip(counter: uint64, count: Whole) -> uint64:
    """The counter after `fill_below` has drawn `count` numbers."""
    return counter + uint64(count + 1 >> 1) * _STRIDE


@inline
def fill_words(counter: uint64, count: int, words: Array) -> uint64:
    """Draw at least `count` words of random bits."""
    for word in range(count + 7 & ~7):
        counter += _STRIDE
        words[word] = _hashed(counter)
    return counter


@inline
def fill_below(counter: uint64, bound: Whole, count: Whole, pairs: Array) -> uint64:
    """Draw `count` whole numbers under `bound` into `pairs`, two 32-bit halves to an entry.

    Each half of a word gives one number by multiplying and shifting. That alone would favor some
    numbers by up to bound / 2^32, so the surplus halves (Lemire's test) are drawn again in a
    second pass, which the first, free of branches, only has to flag.
    """
    limit = uint64(bound) & _LOW
    surplus = uint64(np.uint32(-bound) % np.uint32(bound))
    words, flagged, position = count + 1 >> 1, uint64(0), counter
    for pair in range(words + 7 & ~7):  # whole vectors are faster than a scalar remainder
        position += _STRIDE
        word = _hashed(position)
        low, high = (word & _LOW) * limit, (word >> _HALF) * limit
        pairs[pair] = low >> _HALF | high & ~_LOW
        flagged |= (low & _LOW) - surplus | (high & _LOW) - surplus
    if flagged >> uint64(63):
        _redraw_surplus(counter, limit, surplus, words, pairs)
    return skip(counter, count)


@subroutine
def _redraw_surplus(
    counter: uint64, limit: uint64, surplus: uint64, words: int, pairs: Array
) -> None:
    for pair in range(words):
        counter += _STRIDE
        word = _hashed(counter)
        if (word & _LOW) * limit & _LOW < surplus:
            pairs[pair] = pairs[pair] & ~_LOW | high_product(_hashed(word), limit)
        if (word >> _HALF) * limit & _LOW < surplus:
            pairs[pair] = pairs[pair] & _LOW | high_product(_hashed(~word), limit) << _HALF


@inline
def exponential(counter: uint64) -> tuple[uint64, float]:
    """A waiting time of mean 1."""
    counter, fraction = uniform(counter)
    return counter, -math.log1p(-fraction)


def _ziggurat() -> Array:
    """The widths of 256 layers of equal area under the normal curve; the lowest has the tail."""
    # The two values at which 256 equal layers end exactly at the top of the curve.
    area, edge = 0.004928673233974658, 3.654152885361009
    widths = [area / math.exp(-0.5 * edge * edge), edge]
    while len(widths) < 256:
        height = area / widths[-1] + math.exp(-0.5 * widths[-1] ** 2)
        widths.append(math.sqrt(-2 * math.log(height)))
    return np.array([*widths, 0.0])


_WIDTHS = _ziggurat()


@inline
def normal(counter: uint64) -> tuple[uint64, float]:
    """A standard normal number, by Marsaglia and Tsang's ziggurat."""
    while True:
        counter += _STRIDE
        word = _hashed(counter)
        layer = word & uint64(255)
        x = float(np.int64(word) >> 11) * 2.0**-52 * _WIDTHS[layer]
        if abs(x) < _WIDTHS[layer + uint64(1)]:
            return counter, x
        counter, x = _at_edge(counter, np.int64(layer), x)
        if not math.isnan(x):
            return counter, x


@subroutine
def _at_edge(counter: uint64, layer: Whole, x: float) -> tuple[uint64, float]:
    """A point in the part of a layer that the curve cuts; NaN if it is above the curve."""
    while layer == 0:
        counter, beyond = exponential(counter)
        counter, depth = exponential(counter)
        if 2.0 * depth > (beyond / _WIDTHS[1]) ** 2:
            return counter, math.copysign(_WIDTHS[1] + beyond / _WIDTHS[1], x)
    counter, fraction = uniform(counter)
    low, high = math.exp(-0.5 * _WIDTHS[layer] ** 2), math.exp(-0.5 * _WIDTHS[layer + 1] ** 2)
    return counter, x if low + fraction * (high - low) < math.exp(-0.5 * x * x) else math.nan


@inline
def branch(counter: uint64, label: Whole) -> uint64:
    """The counter of a separate stream, so that what it draws needs no earlier draws."""
    return _hashed(_hashed(counter) ^ uint64(label) * _STRIDE)


@inline
def nth_below(counter: uint64, index: Whole, bound: Whole) -> int:
    """The whole number under `bound` that a stream gives after `index` others."""
    word = _hashed(counter + uint64(index + 1) * _STRIDE)
    return np.int64(high_product(word, uint64(bound)))  # type: ignore[return-value]


def winner_tie_break(seed: int, replicate: int) -> int:
    """The random number that breaks a tie for the winner of a takeover, on either engine."""
    return first_counter(seed, replicate, "winner")


@inline
def gamma_variate(counter: uint64, shape: float) -> tuple[uint64, float]:
    """A gamma variate of scale 1. It may underflow to 0 if the shape is far below 1."""
    counter, log_factor, mode, t = _gamma_parts(counter, shape)
    variate = mode * (1.0 + t) ** 3
    return counter, variate * math.exp(log_factor) if shape < 1.0 else variate


@inline
def log_gamma_variate(counter: uint64, shape: float) -> tuple[uint64, float]:
    """The log of a gamma variate of scale 1, which is finite for any shape."""
    counter, log_factor, mode, t = _gamma_parts(counter, shape)
    return counter, log_factor + math.log(mode) + 3.0 * math.log1p(t)


@subroutine
def _gamma_parts(counter: uint64, shape: float) -> tuple[uint64, float, float, float]:
    """Marsaglia and Tsang's rejection method. The variate is exp(log_factor) mode (1 + t)^3.

    Below a shape of 1 it is one of shape + 1 times the factor U^(1 / shape).
    """
    log_factor = 0.0
    if shape < 1.0:
        counter, wait = exponential(counter)
        log_factor, shape = -wait / shape, shape + 1.0
    mode = shape - 1.0 / 3.0
    spread = 1.0 / math.sqrt(9.0 * mode)
    while True:
        counter, x = normal(counter)
        t = spread * x
        if t <= -1.0:
            continue
        counter, u = uniform(counter)
        accepted = u < 1.0 - 0.0331 * x**4  # their squeeze, which decides nearly all draws
        if not accepted:
            # 3 mode (log(1 + t) - t + t^2 / 2 - t^3 / 3), by its series where that would cancel
            remainder = math.log1p(t) - t * (1.0 - t * (0.5 - t / 3.0))
            if abs(t) < 1e-3:
                remainder = -(t**4) * (0.25 - t * (0.2 - t / 6.0))
            accepted = math.log(u) < 3.0 * mode * remainder
        if accepted:
            return counter, log_factor, mode, t
