"""How many samples each level should get, for independent samples and for Sobol points.

The optimal rule is that of Giles (2008). The doubling of Sobol points follows Giles and Waterhouse
(2009).
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from uqlib._inputs import Array, as_count
from uqlib.montecarlo.error_estimate import ErrorEstimate
from uqlib.montecarlo.statistics import FEW_SAMPLES

REPLICATES = 16  # independently scrambled Sobol sequences, whose spread gives the error
GROWTH = 4  # counts grow by at most this factor in a round, so a poor early variance wastes little


def optimal(variances: Array, costs: Array, budget: float) -> Array:
    """The cheapest sample counts M for which sum(variances / M) equals the budget."""
    return np.sqrt(variances / costs) * np.sqrt(variances * costs).sum() / budget


def equal(variances: Array, costs: Array, budget: float) -> Array:
    """The counts that give each level the same share of the budget, whatever it costs."""
    return len(costs) * variances / budget


def power_of_two(counts: Any) -> Any:
    """Rounded down to a power of two. An int stays an int."""
    if isinstance(counts, int):
        return 1 << (counts.bit_length() - 1)
    return 2 ** np.floor(np.log2(counts))


def as_pilot(pilot: int | Sequence[int] | None) -> tuple[int, ...]:
    """The user's starting count for each level, or none if the choice is ours."""
    if pilot is None:
        return ()
    return tuple(as_count(count, "pilot", 2, 10**9) for count in np.ravel(pilot).tolist())


def _on_each_level(counts: tuple[int, ...], levels: int) -> Array:
    """The last count stands for all finer levels."""
    return np.take(counts, range(levels), mode="clip").astype(float)


@dataclass(frozen=True)
class RandomAllocation:
    """With M independent samples, a level adds V / M to the estimator's variance."""

    rule: Callable[[Array, Array, float], Array] = optimal
    given_pilot: tuple[int, ...] = ()
    power = 1  # of 1 / M
    trust = 1.0  # the share of the allowed variance that the estimated variance may reach

    def pilot(self, costs: Array) -> Array:
        """The samples that each level starts with: 200 on level 0, and fewer on costly levels."""
        if self.given_pilot:
            return _on_each_level(self.given_pilot, len(costs))
        return np.ceil(200 * np.sqrt(costs[0] / costs)).clip(FEW_SAMPLES, 200)

    def rounded(self, counts: Array) -> Array:
        """Rounded down to counts that a level can have. A variance needs two samples."""
        return np.floor(counts).clip(min=2)

    def wanted(self, errors: ErrorEstimate, have: Array, costs: Array, budget: float) -> Array:
        """The counts that would bring the estimator's variance down to the budget."""
        # The extra 1% saves many tiny rounds at the end.
        return np.maximum(np.ceil(1.01 * self.rule(errors.variances, costs, budget)), have)

    def step(self, have: Array, wanted: Array, costs: Array, allowance: float = math.inf) -> Array:
        """The counts to reach in the next round. The wanted ones never exceed the allowance."""
        if np.all(wanted <= GROWTH * have):
            return wanted
        # Stop well short of a distant target, because the variances and the budget may yet change.
        return np.ceil(np.clip(wanted / 2, have, GROWTH * have))


@dataclass(frozen=True)
class SobolAllocation:
    """Plans as if a level's variance fell like 1 / M^2, and measures it again after each step."""

    given_pilot: tuple[int, ...] = ()
    power = 2
    # An error over its estimate from so few replicates has Student's law, whose variance exceeds 1.
    trust = (REPLICATES - 3) / (REPLICATES - 1)

    def pilot(self, costs: Array) -> Array:
        """Each replicate starts with 16 points on level 0, and fewer on costly levels."""
        if self.given_pilot:
            return self.rounded(2 * _on_each_level(self.given_pilot, len(costs)) - 1)
        return self.rounded(REPLICATES * 16 * np.sqrt(costs[0] / costs).clip(max=1))

    def rounded(self, counts: Array) -> Array:
        """Rounded down, so that each replicate has a power of two."""
        return power_of_two(np.maximum(counts, REPLICATES))

    def wanted(self, errors: ErrorEstimate, have: Array, costs: Array, budget: float) -> Array:
        """The cheapest counts M for which sum(constants / M^2) equals the budget."""
        constants = errors.squared_errors * have**2
        scale = np.sqrt(np.cbrt(constants * costs**2).sum() / budget)
        return np.maximum(np.cbrt(constants / costs) * scale, have)

    def step(self, have: Array, wanted: Array, costs: Array, allowance: float = math.inf) -> Array:
        """Double the points of the level that is furthest short, if the allowance pays for that."""
        prices = have * costs
        shortfall = np.where(prices <= allowance, wanted / have, 0)
        # Levels that are nearly as far short are doubled in the same round.
        chosen = shortfall >= max(shortfall.max() / 1.2, 1 + 1e-12)
        if chosen.any() and prices[chosen].sum() > allowance:
            chosen = np.arange(len(have)) == shortfall.argmax()
        return np.where(chosen, 2 * have, have)
