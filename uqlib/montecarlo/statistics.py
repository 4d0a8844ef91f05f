"""What the samples so far have shown. This is all that the planning of a run may look at."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import stdtrit

from uqlib._inputs import Array
from uqlib.montecarlo import rare
from uqlib.montecarlo.moments import Moments, PairMoments

FIRST_LEVELS = 4  # Three corrections are the fewest that can show a trend.
FEW_SAMPLES = 12  # With fewer than this, a sample variance is often far too small.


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
        """The variance of one correction, allowing for rare samples and for a very small count."""
        variance = rare.cautious_variance(self.correction)
        if self.correction.count >= FEW_SAMPLES:
            return variance
        widening = stdtrit(self.correction.count - 1, 0.975) / stdtrit(FEW_SAMPLES - 1, 0.975)
        return variance * widening**2

    @cached_property
    def varies(self) -> bool:
        """Whether the corrections differ from each other by more than a solver's rounding."""
        return bool(np.any(np.sqrt(self.correction.variance) > self.rounding))

    @cached_property
    def is_zero(self) -> bool:
        """Whether every fine value has equalled its coarse one, apart from such rounding."""
        return not self.varies and bool(np.all(np.abs(self.correction.mean) <= self.rounding))

    @property
    def rounding(self) -> Any:
        """How much rounding error a correction may gather over a solver's many steps."""
        fine = self.moments.fine
        return 1e-8 * np.sqrt(fine.squares / fine.count) + 1e-11 * np.abs(fine.mean)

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
    probes: int = 0  # the extra samples on each level that only find out what the model draws
    can_look: bool = True  # false once the model has failed on a level that was only looked at

    @cached_property
    def counts(self) -> Array:
        """The samples on each level, as floats, because products of integers could overflow."""
        return np.array([level.correction.count for level in self.levels], dtype=float)

    @cached_property
    def values(self) -> Moments:
        """The spread of the fine values, over all levels."""
        return rare.pooled([level.moments.fine for level in self.levels])

    @cached_property
    def levels_agree(self) -> bool:
        """Whether all corrections from level 2 on are zero, so that they show no trend at all.

        That is no surprise, and does not count, if even level 1 has only rare corrections.
        """
        if len(self.levels) < 3 or not all(level.is_zero for level in self.levels[2:]):
            return False
        first = self.levels[1]
        return not (first.varies and first.correction.widest.kurtosis > rare.MILD_KURTOSIS)

    @property
    def has_become_exact(self) -> bool:
        """Whether three corrections of zero have followed one that moved most of its samples."""
        last = max((k for k, level in enumerate(self.levels) if k and not level.is_zero), default=0)
        correction = self.levels[last].correction.widest
        return 0 < last < len(self.levels) - 3 and correction.mean**2 > correction.variance

    @property
    def trend_length(self) -> int:
        """How many corrections there are, from the first that varies. If none does, all count."""
        first = next((k for k, level in enumerate(self.levels) if k and level.varies), 1)
        return len(self.levels) - first

    @property
    def used(self) -> int:
        """How many levels need full samples. Any others were only looked at, and agreed."""
        return min(len(self.levels), FIRST_LEVELS) if self.levels_agree else len(self.levels)

    @property
    def spent(self) -> float:
        return self.cost_of(self.counts)

    def cost_of(self, counts: Array) -> float:
        """The cost of this many samples on each level."""
        return float((counts + self.probes) @ self.costs(len(counts)))
