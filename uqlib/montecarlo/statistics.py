"""What the samples so far have shown. This is all that the planning of a run may look at."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from uqlib._inputs import Array
from uqlib.montecarlo import rare
from uqlib.montecarlo.moments import Moments, PairMoments


@dataclass(frozen=True)
class LevelStatistics:
    """All samples of one level. With Sobol points, each replicate's mean correction is kept too.

    A round changes few levels, and the next plan reads them all, so derived values are cached.
    """

    moments: PairMoments
    replicate_means: Array | None = None

    @property
    def correction(self) -> Moments:
        return self.moments.correction

    @cached_property
    def cautious_variance(self) -> Any:
        """The variance of one correction, allowing for rare samples."""
        return rare.cautious_variance(self.correction)

    @cached_property
    def variance_reduction(self) -> Any:
        """The mean's squared error over that of independent samples: below 1 for Sobol points."""
        if self.replicate_means is None:
            return np.ones_like(self.correction.mean)
        points = self.correction.count / len(self.replicate_means)
        variance = self.correction.variance
        ratio = Moments.of(self.replicate_means).variance * points / np.where(variance, variance, 1)
        # Replicates can tie by missing the same small region, of about one point's share.
        return np.where(variance, np.where(ratio, ratio, 1 / points), 1)


@dataclass(frozen=True)
class Statistics:
    """The levels that have samples, and what further samples would cost."""

    levels: tuple[LevelStatistics, ...]
    costs: Callable[[int], Array]  # costs(n) is the cost of a sample on each of the first n levels
    refinement: float = 2.0
    deterministic: bool = False  # whether the model was never seen to use a random number
    resumed: int = 0  # how many samples of level 0 came from an earlier result

    @cached_property
    def counts(self) -> Array:
        """The samples on each level, as floats, because products of integers could overflow."""
        return np.array([level.correction.count for level in self.levels], dtype=float)

    @cached_property
    def values(self) -> Moments:
        """The spread of the fine values, over all levels."""
        return rare.pooled([level.moments.fine for level in self.levels])

    @property
    def spent(self) -> float:
        return self.cost_of(self.counts)

    def cost_of(self, counts: Array) -> float:
        """The cost of this many samples on each level."""
        return float(counts @ self.costs(len(counts)))
