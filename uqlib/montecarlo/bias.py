"""How much the levels that were not sampled would still add.

The extrapolation is that of Giles (2008). The guards round it are ours. Their thresholds are
judgements, held to account by `benchmarks/calibration.py`: run that after changing one.
"""

import math

import numpy as np

from uqlib._inputs import Array

# In standard errors of a mean correction.
VISIBLE = 2.5  # noise alone passes this once in 80 times, so the correction is worth fitting
CERTAIN = 5  # noise never passes this, so the correction may decide something alone
_SURPRISING = 3  # this far from the trend, the correction is believed and the trend is not
_ERROR_BAR = 2  # each end of a 95% interval

# Ratios q between successive corrections.
FIRST_ORDER = 0.5  # first order under halving, which is assumed wherever the evidence is poor
_FASTEST_GUESS = 0.25  # second order: anything faster must be seen in the means themselves
SLOWEST = 0.9  # the bias is then nine times the last correction, and 1 / (1 - q) stays finite
_NO_DECAY = 0.95  # a correction this near its forerunners has not begun to fall

# Standard deviations that weigh one piece of evidence against another.
_MISFIT = 0.05  # of a logarithm from a geometric trend, as higher orders bend it
_GUESS = 0.4  # of the first guess at log q, so that two clear corrections outweigh it
_DRIFT = 0.3  # of a prediction from the level before, relative to its size

# Ratios between levels, below which an extra level is cheap.
_CHEAP_WORK = 0.75  # of variance times cost: the levels' work is then a convergent series
_CHEAP_SAMPLE = 5  # of a sample's cost: halving in two dimensions passes, and in three does not

# Signs of two error terms that cancel.
_SUDDEN_DROP = 0.6  # of what the trend predicts, which is more than `_DRIFT` below it
_QUICKENING = 0.9  # of the previous ratio; the ratio of one error term would stay the same

# Numbers of levels.
_RECENT = 4  # older ones are before the asymptotic range, and say little of the next
_TREND = 3  # two corrections always lie on a line, so this is the fewest that can show a trend
_PREDICTORS = 2  # one correction can be small by chance, so this many each predict the bias

# A squared mean overstates the true square by its own variance. Twice that is taken off, so that
# most corrections that are pure noise count as zero.
_NOISE_DISCOUNT = 2


def decay_ratio(values: Array, default: float) -> float:
    """The factor by which the last positive values shrink from level to level, by a fit."""
    levels = np.flatnonzero(values > 0)[-_RECENT:]
    if len(levels) < 2:
        return default
    return math.exp(np.polyfit(levels, np.log(values[levels]), 1)[0])


def remaining_bias(means: Array, errors: Array, ratio: float) -> float:
    """If the corrections go on shrinking by q, the rest add up to q / (1 - q) times the last.

    The last few each predict it, back to one that is visible, and the largest prediction wins.
    """
    if ratio >= 1:
        return math.inf
    sizes = _filtered_sizes(means, errors, ratio)
    visible = np.flatnonzero(np.abs(means) > VISIBLE * errors)
    looking_back = _PREDICTORS + terms_may_cancel(means, errors, ratio)
    first = min([max(len(means) - looking_back, 0), *visible[-1:]])
    last = max(size * ratio**age for age, size in enumerate(sizes[first:][::-1]))
    # An old correction predicts nothing that the latest ones rule out, as when it was a one-off.
    bounds = (np.abs(means) + CERTAIN * errors)[::-1][:looking_back]
    last = min(last, max(bound * ratio**age for age, bound in enumerate(bounds)))
    return float(last * ratio / (1 - ratio))


def _filtered_sizes(means: Array, errors: Array, ratio: float) -> Array:
    """Blend each correction's size with what the one before predicts, as a Kalman filter does.

    Taken at face value, one that noise made small would end the run, and a large one prolong it.
    """
    sizes = np.sqrt(np.maximum(means**2 - _NOISE_DISCOUNT * errors**2, 0))
    for k in range(1, len(sizes)):
        predicted = ratio * sizes[k - 1]
        innovation = abs(means[k]) - predicted
        if abs(innovation) < _SURPRISING * errors[k]:
            prediction_std = _DRIFT * predicted
            gain = (prediction_std / math.hypot(prediction_std, errors[k])) ** 2
            sizes[k] = predicted + gain * innovation
    return sizes


def fitted_ratio(
    means: Array, errors: Array, variance_ratio: float, cost_ratio: float, refinement: float
) -> float:
    """The ratio q, by a fit that trusts the latest and clearest corrections most."""
    # A mean cannot long outlast the standard deviation of its samples, which gives a first guess.
    guess = math.log(np.clip(math.sqrt(variance_ratio), _FASTEST_GUESS, FIRST_ORDER))
    sizes = np.abs(means)
    levels, certain = np.flatnonzero(sizes > VISIBLE * errors), sizes > CERTAIN * errors
    # A fit to few levels tends to overrate the decay, so assume none faster than the variance's.
    least = min(variance_ratio, FIRST_ORDER)
    # Caution is cheap if finer levels take ever less of the work, and their pilots grow slowly.
    if variance_ratio * cost_ratio < _CHEAP_WORK and cost_ratio < _CHEAP_SAMPLE:
        clear = certain[-1] or certain.sum() >= _TREND
        half_order = refinement**-0.5  # a bias that noise can otherwise hide
        least = FIRST_ORDER if clear else max(FIRST_ORDER, half_order)
    if len(levels) == 0:
        return max(least, math.exp(guess))
    ages, logs = levels[-1] - levels, np.log(sizes[levels])
    weights = 1 / ((errors[levels] / sizes[levels]) ** 2 + (_MISFIT * (1 + ages**2)) ** 2)
    x, y = (v - np.average(v, weights=weights) for v in (levels, logs))
    ratio = math.exp((weights @ (x * y) + guess / _GUESS**2) / (weights @ x**2 + _GUESS**-2))
    if len(means) > 1 and certain[-1] and sizes[-1] > _NO_DECAY * sizes[-_TREND:-1].max():
        return 1.0
    if len(levels) < _TREND or terms_may_cancel(means, errors, ratio):
        ratio = max(ratio, FIRST_ORDER)
    # If all the predictors have since been lost in noise, that speaks against a very slow decay.
    faded = levels[-1] < len(means) - _PREDICTORS
    return min(max(ratio, least), math.sqrt(FIRST_ORDER) if faded else SLOWEST)


def terms_may_cancel(means: Array, errors: Array, ratio: float) -> bool:
    """A change of sign, or a quickening fall, is two error terms cancelling and not decay."""
    means, errors = means[-_RECENT:], errors[-_RECENT:]
    sizes = np.abs(means)
    most, least = sizes + _ERROR_BAR * errors, (sizes - _ERROR_BAR * errors).clip(0)
    signs = np.sign(means[-_TREND:])[(sizes > VISIBLE * errors)[-_TREND:]]
    sudden = (most[1:] < _SUDDEN_DROP * ratio * least[:-1])[-_PREDICTORS:]
    quickening = most[2:] * most[:-2] < _QUICKENING * least[1:-1] ** 2
    return len(set(signs)) > 1 or bool(sudden.any() or quickening.any())
