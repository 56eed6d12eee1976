"""A random generator per lane: SFC64, the same bit for bit as NumPy's."""

import math
from typing import Any

import numba

from trialbandit.engine.lanes.batch import INTS, LONGS, Record, layout
from trialbandit.engine.lanes.compiling import inline
from trialbandit.engine.lanes.vector import (
    LANES,
    WIDTH,
    Position,
    Vector,
    number,
    reinterpret,
    to_int,
    to_real,
    to_single,
)

# The lanes of a vector always draw together, so they share their counter and `has_spare`.
GENERATOR = layout(
    a=LONGS,
    b=LONGS,
    c=LONGS,
    counter=("i8", LANES // WIDTH),
    spare=INTS,
    has_spare=("i1", LANES // WIDTH),
)
GENERATOR_TYPE = numba.from_dtype(GENERATOR)

# A draw is a whole number below this, so a probability p is the threshold p · ONE, within 1e-9.
ONE = 1 << 30
# As in NumPy, a new generator's first words are discarded.
_WARM_UP = 12
# The counters of two streams start this far apart.
_STREAM = 0x1E3779B97F4A7C15
_HALF_ROOT2_BITS = 0x3F3504F3


@inline
def next_word(generator: Record, i: Position) -> Vector:
    b, c, counter = generator.b[i], generator.c[i], generator.counter[number(i)]
    word = generator.a[i] + b + counter
    generator.counter[number(i)] = counter + 1
    generator.a[i] = b ^ (b >> 11)
    generator.b[i] = c + (c << 3)
    generator.c[i] = ((c << 24) | (c >> 40)) + word
    return word


@inline
def seed(generator: Record, i: Position, words: Any, stream: int) -> None:
    """Start from three words for each lane. Stream 0 is NumPy's, and others are unrelated to it."""
    generator.a[i], generator.b[i], generator.c[i] = words[0][i], words[1][i], words[2][i]
    generator.counter[number(i)], generator.has_spare[number(i)] = 1 + stream * _STREAM, False
    for _ in range(_WARM_UP):
        next_word(generator, i)


@inline
def draw_two(generator: Record, i: Position) -> tuple[Vector, Vector]:
    """Two independent draws for each lane, uniform on 0 … ONE − 1."""
    word = next_word(generator, i)
    return to_int(word >> 34), to_int(word) & (ONE - 1)


@inline
def draw(generator: Record, i: Position) -> Vector:
    """One draw for each lane. Every other call uses what is left of the previous call's word."""
    has_spare = generator.has_spare[number(i)]
    generator.has_spare[number(i)] = not has_spare
    if has_spare:
        return generator.spare[i]
    first, generator.spare[i] = draw_two(generator, i)
    return first


@inline
def uniform(drawn: Vector) -> Vector:
    """A draw as a real strictly between 0 and 1."""
    return (drawn + 0.5) * (1 / ONE)


@inline
def exponential(generator: Record, i: Position) -> Vector:
    """A draw with mean 1, to float32's precision: −ln U, by the series of `maths.log`."""
    bits = reinterpret(to_single(draw(generator, i)) + 0.5)
    exponent = (bits - _HALF_ROOT2_BITS + (1 << 23)) >> 23
    m = reinterpret(bits - (exponent << 23) + (1 << 23))
    z = (m - 1) / (m + 1)
    w = z * z
    log_m = z * (2 + w * (2 / 3 + w * (2 / 5 + w * (2 / 7))))
    return to_real(to_single(31 - exponent) * math.log(2) - log_m)
