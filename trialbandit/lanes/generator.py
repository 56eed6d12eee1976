"""A random generator per lane: SFC64, the same bit for bit as NumPy's."""

import numba

from trialbandit.lanes.batch import LONGS, Record, layout
from trialbandit.lanes.compiling import inline
from trialbandit.lanes.vector import Position, Vector, to_int

GENERATOR = layout(a=LONGS, b=LONGS, c=LONGS, counter=LONGS)
GENERATOR_TYPE = numba.from_dtype(GENERATOR)

# A draw is a whole number below this, so a probability p is the threshold p · ONE, within 1e-9.
ONE = 1 << 30


@inline
def next_word(generator: Record, i: Position) -> Vector:
    b, c, counter = generator.b[i], generator.c[i], generator.counter[i]
    word = generator.a[i] + b + counter
    generator.counter[i] = counter + 1
    generator.a[i] = b ^ (b >> 11)
    generator.b[i] = c + (c << 3)
    generator.c[i] = ((c << 24) | (c >> 40)) + word
    return word


@inline
def draw_two(generator: Record, i: Position) -> tuple[Vector, Vector]:
    """Two independent draws for each lane, uniform on 0 … ONE − 1."""
    word = next_word(generator, i)
    return to_int(word >> 34), to_int(word) & (ONE - 1)


@inline
def uniform(draw: Vector) -> Vector:
    """A draw as a real strictly between 0 and 1."""
    return (draw + 0.5) * (1 / ONE)
