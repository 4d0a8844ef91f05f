"""What a multilevel run's samples say about its variance and its bias.

A value may be an array. In the tables here, each level has a row and each component a column. For
independent samples of one number there is one column, `reductions` and `scale` are 1, and
`squared_errors` is simply each level's variance divided by its count.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import stdtrit

from uqlib._inputs import Array
from uqlib.montecarlo import bias
from uqlib.montecarlo.moments import ROUNDING
from uqlib.montecarlo.statistics import Statistics


@dataclass(frozen=True)
class ErrorEstimate:
    """The errors of the worst component, on which the run acts, and then those of every one."""

    variances: Array  # of one correction on each level
    squared_errors: Array  # each level's share of the estimator's variance
    variance_ratio: float  # the factor by which `variances` falls from level to level
    bias: float
    hidden_bias: float  # how large the bias could be, if no decay has been seen, and else zero
    bias_ratio: float  # the factor by which `sizes` falls from level to level
    sizes: Array  # the absolute mean correction on each level
    last_is_certain: bool  # whether the last of `sizes` stands well out from its noise
    trend_length: int  # how many of `sizes` can show a trend
    component_variances: Array
    component_biases: Array

    @property
    def variance(self) -> float:
        """The variance of the estimator."""
        return float(self.squared_errors.sum())

    def with_another_level(self, fewer: float) -> "ErrorEstimate":
        """What the trends predict, if the new level has `fewer` times fewer samples."""
        variance = self.variances[-1] * self.variance_ratio
        squared_error = self.squared_errors[-1] * self.variance_ratio * fewer
        return replace(
            self,
            variances=np.append(self.variances, variance),
            squared_errors=np.append(self.squared_errors, squared_error),
            bias=self.bias * self.bias_ratio,
        )


def estimate_errors(
    statistics: Statistics, alpha: float | None = None, beta: float | None = None
) -> ErrorEstimate:
    """Estimate the variance and the bias. The orders alpha and beta are fitted if not given."""
    levels = statistics.levels
    refinement = statistics.refinement
    costs = statistics.costs(len(levels))

    def table(rows: Iterable[Any]) -> Array:
        return np.reshape(list(rows), (len(levels), -1))

    variances = table(level.cautious_variance for level in levels)
    if beta is None:
        fitted = bias.decay_ratio(variances[1:].max(axis=1), default=math.nan)
    else:
        fitted = refinement**-beta
    variance_ratio = bias.FIRST_ORDER if math.isnan(fitted) else fitted
    variances = with_floors(variances, statistics, variance_ratio)
    reductions = table(level.variance_reduction for level in levels)
    squared_errors = reductions * variances / statistics.counts[:, None]

    means = table(level.correction.mean for level in levels)
    noise = np.sqrt(squared_errors) + ROUNDING * np.abs(means[0]) + np.spacing(0)
    if statistics.has_become_exact:
        noise[-3:] = np.spacing(0)
    noise += table(level.is_zero * level.rounding for level in levels)
    variances[statistics.used :] = 0
    squared_errors[statistics.used :] = 0
    component_variances = squared_errors.sum(axis=0)

    def bias_and_ratio(component: int) -> tuple[float, float]:
        own = means[1:, component], noise[1:, component]
        if alpha is None:
            ratio = bias.cautious_ratio(*own, variance_ratio, costs[-1] / costs[-2], refinement)
        else:
            ratio = refinement**-alpha
        return bias.remaining_bias(*own, ratio), ratio

    suspects = {int(component_variances.argmax()), *_standing_out(means, noise, statistics)}
    (worst_bias, bias_ratio), worst = max((bias_and_ratio(j), j) for j in suspects)
    hidden = 0.0
    if squared_errors[1:].any() and not statistics.levels_agree:
        # Rounding is left out here, because more samples would not reduce it.
        sampling = np.sqrt(squared_errors[1:])
        hidden = _hidden_bias(means[1:], sampling, 1 if math.isnan(fitted) else fitted)

    # Different components may lead on different levels, and none has all those errors at once.
    leading = squared_errors.max(axis=1)
    scale = component_variances.max() / leading.sum() if leading.any() else 1
    return ErrorEstimate(
        variances=scale * variances.max(axis=1),
        squared_errors=scale * leading,
        variance_ratio=variance_ratio,
        bias=worst_bias,
        hidden_bias=hidden,
        bias_ratio=bias_ratio,
        sizes=np.abs(means[:, worst]),
        last_is_certain=bool(abs(means[-1, worst]) > bias.CERTAIN * noise[-1, worst]),
        trend_length=statistics.trend_length,
        component_variances=component_variances,
        component_biases=_scaled_biases(worst_bias, means[1:], squared_errors[1:], worst),
    )


def with_floors(variances: Array, statistics: Statistics, ratio: float) -> Array:
    """Raise the variances of levels with few samples, which can miss most of a variance."""
    counts = statistics.counts
    kurtosis = np.ravel(statistics.values.kurtosis)
    # If the quantity itself is seldom far from its mean, it takes that much longer to see a change.
    few = counts[:, None] < 2000 * np.maximum(kurtosis / 3, 1)
    # This is the square of a typical difference d between two values of the quantity. It is the
    # variance if the quantity is normal, and about 1 if it is rarely 1 and otherwise 0.
    change = np.ravel(statistics.values.variance) * np.maximum(kurtosis - 2, 1)
    result = variances.copy()
    for level, own in enumerate(variances):
        # If all M corrections were equal, the next may differ by d, for a variance of d^2 / M.
        floor = np.where(own > 0, own, change / counts[level])
        # A variance below half of what the level before predicts is probably luck.
        trend = 0.5 * min(ratio, 1) * result[level - 1] if level > 1 else 0
        result[level] = np.where(few[level], np.maximum(floor, trend), own)
    return result


def _hidden_bias(means: Array, errors: Array, variance_ratio: float) -> float:
    """That of the noisiest component, unless one that is nearly as noisy has shown its decay."""
    noise = errors[-2:].sum(axis=0)
    noisiest = [j for j in np.argsort(-noise)[:16] if noise[j] >= noise.max() / 3]
    biases = [bias.hidden_bias(means[:, j], errors[:, j], variance_ratio) for j in noisiest]
    return biases[0] if all(biases) else 0.0


def _standing_out(means: Array, noise: Array, statistics: Statistics) -> set[int]:
    """The components whose bias may be the largest.

    Among many, some correction is large by chance, and to judge them all would add levels for ever.
    So a component is judged only if chance cannot explain it, and it is either the largest on some
    level or the slowest to decay.
    """
    components = means.shape[1]
    if components == 1:
        return set()
    independent = [
        level.correction.count if level.replicate_means is None else len(level.replicate_means)
        for level in statistics.levels[1:]
    ]
    # Noise lifts some component of a level above this once in fifty times.
    chance = -stdtrit(np.subtract(independent, 1), 0.01 / components)[:, None] * noise[1:]
    sizes = np.abs(means[1:])
    at_least = (sizes - chance).clip(0)
    found = {int(row.argmax()) for row in at_least if row.any()}
    if len(sizes) > 2:
        before = (sizes + chance)[-3:-1].max(axis=0)
        ratio = (at_least[-1] / np.where(before, before, 1)).clip(max=bias.SLOWEST)
        tails = at_least[-1] * ratio / (1 - ratio)
        if tails.max() > at_least[-1].max() * bias.FIRST_ORDER:
            found.add(int(tails.argmax()))
    return found


def _scaled_biases(largest: float, means: Array, squared_errors: Array, worst: int) -> Array:
    """Each component's bias, in proportion to its last two corrections and their errors."""
    sizes = np.hypot(means[-2:], np.sqrt(squared_errors[-2:])).sum(axis=0)
    if math.isinf(largest) or sizes[worst] == 0:
        return np.full(len(sizes), largest)
    return largest * (sizes / sizes[worst]).clip(max=1)
