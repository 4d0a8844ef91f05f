"""What a multilevel run's samples say of its variance and its bias, for every component."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import stdtrit

from uqlib._inputs import Array
from uqlib.montecarlo.allocation import guarded
from uqlib.montecarlo.bias import CAUTIOUS, CERTAIN, decay_ratio, fitted_ratio, remaining_bias
from uqlib.montecarlo.moments import ROUNDING
from uqlib.montecarlo.sampler import Sampler

_FALSE_ALARM = 0.01  # the chance that noise makes any one of a level's corrections stand out
_SLOWEST = 0.9  # ratio between corrections, in looking for a component that lags


@dataclass(frozen=True)
class Outlook:
    """The worst of the components, for the run to act on, and then the error of each."""

    variances: Array  # of one correction on each level
    squared_errors: Array  # each level's share of the estimator's variance
    variance_ratio: float
    bias: float
    bias_ratio: float
    sizes: Array  # of the mean corrections of the component with that bias
    last_is_certain: bool  # whether the last of those stands well out from its noise
    each_variance: Array
    each_bias: Array


def outlook_of(sampler: Sampler, ratios: list[float | None]) -> Outlook:
    """From the samples so far, and any ratios of bias and variance that were given."""
    levels, counts = sampler.levels, sampler.counts()

    def table(values: Any) -> Array:
        """A row for each level, and a column for each component."""
        return np.reshape(list(values), (len(levels), -1))

    variances = table(level.cautious_variance for level in levels)
    variance_ratio = ratios[1] or decay_ratio(variances[1:].max(axis=1), default=CAUTIOUS)
    variances = guarded(variances, sampler.values(), counts, variance_ratio)
    errors = table(level.gain for level in levels) * variances / counts[:, None]
    means = table(level.mean for level in levels)
    noise = np.sqrt(errors) + ROUNDING * np.abs(means[0]) + np.spacing(0)
    costs, total = sampler.costs(len(levels)), errors.sum(axis=0)

    def judged(j: int) -> tuple[float, float, int]:
        own = means[1:, j], noise[1:, j]
        growth = costs[-1] / costs[-2]
        ratio = ratios[0] or fitted_ratio(*own, variance_ratio, growth, sampler.refinement)
        return remaining_bias(*own, ratio), ratio, j

    suspects = {int(total.argmax()), *_standing_out(means[1:], noise[1:], sampler)}
    bias, ratio, worst = max(map(judged, suspects))
    # Different components may lead on different levels, and none has all those errors at once.
    shrink = total.max() / errors.max(axis=1).sum() if total.any() else 1
    return Outlook(
        variances=shrink * variances.max(axis=1),
        squared_errors=shrink * errors.max(axis=1),
        variance_ratio=variance_ratio,
        bias=bias,
        bias_ratio=ratio,
        sizes=np.abs(means[:, worst]),
        last_is_certain=bool(abs(means[-1, worst]) > CERTAIN * noise[-1, worst]),
        each_variance=total,
        each_bias=_shared_out(bias, means[1:], np.sqrt(errors[1:]), worst),
    )


def _standing_out(means: Array, noise: Array, sampler: Sampler) -> set[int]:
    """The components whose bias may be the largest.

    Among many, some correction is large by chance, and to judge them all would add levels for ever.
    So only one that no chance explains is judged: the largest on each level, and one that lags.
    """
    if means.shape[1] == 1:
        return set()
    freedom = [
        (level.moments.count if level.replicates is None else len(level.replicates)) - 1
        for level in sampler.levels[1:]
    ]
    chance = -stdtrit(freedom, _FALSE_ALARM / means.shape[1])[:, None] * noise
    clear = (np.abs(means) - chance).clip(0)
    found = {int(row.argmax()) for row in clear if row.any()}
    if len(means) > 2:
        before = (np.abs(means) + chance)[-3:-1].max(axis=0)
        ratio = (clear[-1] / np.where(before, before, 1)).clip(max=_SLOWEST)
        if (tails := clear[-1] * ratio / (1 - ratio)).max() > clear[-1].max() * CAUTIOUS:
            found.add(int(tails.argmax()))
    return found


def _shared_out(bias: float, means: Array, errors: Array, worst: int) -> Array:
    """Each component's bias, in proportion to its last two corrections and their errors."""
    sizes = np.hypot(means[-2:], errors[-2:]).sum(axis=0)
    if math.isinf(bias) or sizes[worst] == 0:
        return np.full(len(sizes), bias)
    return bias * (sizes / sizes[worst]).clip(max=1)
