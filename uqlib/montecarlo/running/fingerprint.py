"""Tell one model from another by what it computes: repeat an early batch, and compare.

A hash of the model's code would miss a changed data file, and would refuse a model in which only a
crash was fixed.
"""

from dataclasses import dataclass

import numpy as np

from uqlib.montecarlo.moments import Moments
from uqlib.montecarlo.running.batches import Batch

_DISTINCTIVE = 32  # Indicators of two different events seldom agree on this many samples.


@dataclass(frozen=True)
class Fingerprint:
    """A batch, and a few numbers that depend on all of its values."""

    batch: Batch
    mean: float
    spread: float
    size: float  # the typical size of the values, which sets their rounding error
    distinctive: bool  # whether the batch is large and varied enough to tell models apart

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
            distinctive=bool(moments.count >= _DISTINCTIVE and np.any(moments.varied)),
        )

    def is_better_than(self, other: "Fingerprint") -> bool:
        return self.distinctive or (self.spread > 0 and other.spread == 0)

    def matches(self, other: "Fingerprint") -> bool:
        """Another machine rounds differently, and an iterative solver may magnify that."""
        gap = max(abs(other.mean - self.mean), abs(other.spread - self.spread))
        return gap <= 1e-6 * self.spread + 1e-11 * self.size
