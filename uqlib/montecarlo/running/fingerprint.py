"""Tell one model from another by what it computes: repeat some early batches, and compare.

A hash of the model's code would miss a changed data file, and would refuse a model in which only a
crash was fixed.
"""

from dataclasses import dataclass

import numpy as np

from uqlib.montecarlo.moments import Moments
from uqlib.montecarlo.running.batches import Batch

_CHEAP_LEVELS = 3  # To repeat many samples of a finer level could take hours.


@dataclass(frozen=True)
class Fingerprint:
    """A batch, and a few numbers that depend on all of its values."""

    batch: Batch
    mean: float
    spread: float
    size: float  # the typical size of the values, which sets their rounding error

    @staticmethod
    def of(batch: Batch, moments: Moments) -> "Fingerprint":
        means = np.ravel(moments.mean)
        spreads = np.sqrt(np.ravel(moments.squares) / moments.count)
        # The weights are unequal, so that the order of the components counts.
        weights = 2 + np.cos(np.arange(len(means)))
        return Fingerprint(
            batch,
            mean=float(weights @ means),
            spread=float(weights @ spreads),
            size=float(weights @ np.abs(means)),
        )

    def matches(self, other: "Fingerprint") -> bool:
        """Another machine rounds differently, and an iterative solver may magnify that."""
        gap = max(abs(other.mean - self.mean), abs(other.spread - self.spread))
        return gap <= 1e-6 * self.spread + 1e-11 * self.size


def samples_to_repeat(level: int, values: Moments) -> float:
    """How many of a level's samples to repeat, given the moments of all its fine values so far.

    Most changes to a model alter every sample. A change to an indicator alters only a few, so then
    up to a quarter are repeated. A change of one standard error is missed once in 18 times if the
    level has 100 hits, and once in 3,000 times if it has 1,000 or more.
    """
    if level >= _CHEAP_LEVELS:
        return min(values.count / 4, 4)
    if not np.any(values.varied):
        return values.count / 4
    # The kurtosis is always at least 1 + skewness^2, and equals it just for two possible values.
    squares = np.where(values.varied, values.squares, np.inf)
    skewness = values.cubes / squares / np.sqrt(squares / values.count)
    is_indicator = values.varied & (values.kurtosis < 1.001 * (1 + skewness**2))
    wanted = np.where(is_indicator, 8 * np.sqrt((values.kurtosis + 3) * values.count), 32)
    return min(values.count / 4, wanted.max())
