"""Scrambled Sobol points, for all replicates of a level at once and from any place in the sequence.

SciPy supplies the sequence. Its own scrambling takes a millisecond for each replicate and cannot
jump ahead, which for a cheap model is most of the work. The scrambling here is the same random
linear one, of Matoušek (1998).
"""

from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from uqlib._inputs import Array
from uqlib.montecarlo.allocation import REPLICATES
from uqlib.montecarlo.running.streams import Entropy, stream

Digits: TypeAlias = NDArray[np.uint32]  # the binary digits of a number in [0, 1)

_BITS = 32


@lru_cache(maxsize=256)
def _direction_number(dim: int, k: int) -> Digits:
    """Point 2^k of the sequence. SciPy lists the points in Gray code, where it comes later."""
    from scipy.stats import qmc  # slow to import, and needed only here

    sequence: Any = qmc.Sobol(dim, scramble=False, bits=_BITS).fast_forward(2 ** (k + 1) - 1)
    return (sequence.random(1)[0] * 2**_BITS).astype(np.uint32)


@lru_cache(maxsize=32)
def _scrambling(entropy: Entropy, level: int, dim: int) -> tuple[Digits, Digits]:
    """The columns of a random unit triangular matrix, and a shift, for each replicate and axis."""
    size = _BITS + 1, REPLICATES, dim
    digits = stream(entropy, level, 0, 0, 0).integers(2**_BITS, size=size, dtype=np.uint32)
    diagonal = (2 ** np.arange(_BITS)[::-1]).astype(np.uint32)[:, None, None]
    return diagonal | (digits[:_BITS] & (diagonal - np.uint32(1))), digits[_BITS]


@lru_cache(maxsize=512)
def _scrambled_direction(entropy: Entropy, level: int, dim: int, k: int) -> Digits:
    places = np.arange(_BITS - 1, _BITS - 2 - k, -1, dtype=np.uint32)[:, None, None]
    bits = (_direction_number(dim, k) >> places) & np.uint32(1)  # the later ones are all zero
    return np.bitwise_xor.reduce(bits * _scrambling(entropy, level, dim)[0][: k + 1])


def sobol_points(entropy: Entropy, level: int, dim: int, which: slice, first: int, n: int) -> Array:
    """Points `first` to `first + n` of these replicates, one replicate after another.

    The n is a power of two that divides `first`. A point is the exclusive or of the direction
    numbers that the binary digits of its index pick out.
    """
    shift = _scrambling(entropy, level, dim)[1][which]
    points = np.empty((len(shift), n, dim), dtype=np.uint32)
    points[:, 0] = shift
    for k in reversed(range((first + n - 1).bit_length())):
        if first >> k & 1:
            points[:, 0] ^= _scrambled_direction(entropy, level, dim, k)[which]
    for k in range(n.bit_length() - 1):
        step = _scrambled_direction(entropy, level, dim, k)[which, None]
        np.bitwise_xor(points[:, : 2**k], step, out=points[:, 2**k : 2 ** (k + 1)])
    # The middle of each point's cell is never 0, whose normal quantile is infinite.
    return (points.reshape(-1, dim) + 0.5) / 2**_BITS
