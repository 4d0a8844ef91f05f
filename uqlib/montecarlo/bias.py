"""How much the levels that were not sampled would still add.

The functions take the mean corrections of levels 1, 2, ..., and their standard errors. The ratio q
is the factor by which a mean correction shrinks from one level to the next. A correction is
*visible* if its mean is over 2.5 standard errors from zero, and *certain* if it is over 5.

The extrapolation is that of Giles (2008). The safeguards round it are ours, and so are their
thresholds: run `benchmarks/calibration.py` after changing one.
"""

import math

import numpy as np

from uqlib._inputs import Array

VISIBLE = 2.5  # With many samples, noise alone passes this once in 80 times.
CERTAIN = 5  # Noise hardly ever passes this, so such a correction may decide something alone.
FIRST_ORDER = 0.5  # This is q for a first-order method whose step is halved.
SLOWEST = 0.9  # A fit may give no larger q, which keeps q / (1 - q) finite.


def remaining_bias(means: Array, errors: Array, ratio: float) -> float:
    """If the corrections go on shrinking by q, the rest add up to q / (1 - q) times the last."""
    if ratio >= 1:
        return math.inf
    return last_correction(means, errors, ratio) * ratio / (1 - ratio)


def last_correction(means: Array, errors: Array, ratio: float) -> float:
    """The size of the last correction, judged from several levels.

    Its own mean may be lost in noise, or be small by accident. So the last visible correction
    predicts it, as does any visible one among the last two, and the largest prediction counts.
    """
    sizes = np.abs(means)
    levels_back = np.arange(len(means))[::-1]
    shrinkage = ratio**levels_back
    visible = sizes > VISIBLE * errors
    if not visible.any():
        # No level says much alone, so the last three are fitted together by least squares.
        scaled = (shrinkage * errors)[-3:]
        weights = (scaled.min() / scaled) ** 2 if scaled.all() else None
        return abs(float(np.average((shrinkage * means)[-3:], weights=weights)))
    recent = levels_back < (3 if terms_may_cancel(means, errors, ratio) else 2)
    predictors = visible & (recent | (levels_back == levels_back[visible].min()))
    predicted = (shrinkage * sizes)[predictors].max()
    # One large correction long ago must not predict more than the recent ones allow.
    allowed = (shrinkage * (sizes + CERTAIN * errors))[recent].max()
    return float(min(predicted, allowed))


def terms_may_cancel(means: Array, errors: Array, ratio: float) -> bool:
    """Whether one of the last two corrections is clearly below 60% of what q predicts for it.

    Such a sudden drop is more often two error terms of opposite sign than real decay.
    """
    at_most = np.abs(means) + 2 * errors
    at_least = np.abs(means) - 2 * errors
    return bool(np.any((at_most[1:] < 0.6 * ratio * at_least[:-1])[-2:]))


def hidden_bias(means: Array, errors: Array, variance_ratio: float) -> float:
    """How large a bias the noise could hide, if the corrections have not been seen to shrink.

    The last two may be two standard errors larger than they look, and may shrink slowly.
    """
    sizes = np.abs(means)
    count = len(means[-2:])
    at_most = abs(means[-2:].mean()) + 2 * math.hypot(*errors[-2:]) / count
    # Nothing is hidden if the last mean is well known, or if an earlier one is clearly larger.
    if sizes[-1] > CERTAIN * errors[-1] or np.any(sizes - 2 * errors > at_most):
        return 0.0
    # Where the variances fall slowly, the means often do too. So the factor q / (1 - q) is taken to
    # be 2 if the variance falls to a quarter on each level, and up to 4.5 if it hardly falls.
    return float(at_most * np.interp(variance_ratio, [0.25, 0.5, 0.7], [2, 3, 4.5]))


def cautious_ratio(
    means: Array, errors: Array, variance_ratio: float, cost_ratio: float, refinement: float
) -> float:
    """The fitted q, kept within what so few levels can show."""
    sizes = np.abs(means)
    visible = np.flatnonzero(sizes > VISIBLE * errors)
    certain = sizes > CERTAIN * errors

    # A last correction as large as the two before it has not begun to fall.
    if len(means) > 1 and certain[-1] and sizes[-1] > 0.95 * sizes[-3:-1].max():
        return 1.0

    # A fit to few levels tends to overrate the decay, so assume none faster than the variance's.
    ratio = max(fitted_ratio(means, errors, variance_ratio), min(variance_ratio, FIRST_ORDER))

    # Two corrections always lie on a line. Without a third, assume first order at best.
    if 0 < len(visible) < 3 or terms_may_cancel(means, errors, ratio):
        ratio = max(ratio, FIRST_ORDER)

    # If variance times cost falls with the level, an extra level is cheap, and so is caution. Then
    # assume first order at best, or order one half if the means are noisy. But a pilot is not cheap
    # if each level costs five times the last or more, as for a solver in three dimensions.
    if variance_ratio * cost_ratio < 0.75 and cost_ratio < 5:
        is_clear = certain[-1] or certain.sum() >= 3
        ratio = max(ratio, FIRST_ORDER, 0 if is_clear else refinement**-0.5)
    # Elsewhere the last corrections are noisy, and a run would stop just when noise made the decay
    # look fast. So if four certain ones have fallen slowly, assume that the rest do too.
    elif certain.sum() >= 4 and decay_ratio(sizes * certain, default=0) > 0.7:
        ratio = max(ratio, 0.75)
    return ratio


def fitted_ratio(means: Array, errors: Array, variance_ratio: float) -> float:
    """The slope of a weighted line through the logarithms of the visible corrections gives q."""
    # The means usually shrink at least as fast as the standard deviations. That gives a first guess
    # at q, which is kept between 1/4 and 1/2.
    guess = min(max(math.sqrt(variance_ratio), FIRST_ORDER**2), FIRST_ORDER)
    sizes = np.abs(means)
    levels = np.flatnonzero(sizes > VISIBLE * errors)
    if len(levels) == 0:
        return guess

    # A logarithm is off the line by its noise, and by terms of higher order on coarser levels.
    logs = np.log(sizes[levels])
    misfit = 0.05 * (1 + (levels[-1] - levels) ** 2)
    weights = 1 / ((errors[levels] / sizes[levels]) ** 2 + misfit**2)
    x = levels - np.average(levels, weights=weights)
    y = logs - np.average(logs, weights=weights)

    # The guess counts as one more measurement of the slope, with a standard deviation of 0.4.
    guess_weight = 1 / 0.4**2
    slope = (weights @ (x * y) + guess_weight * math.log(guess)) / (weights @ x**2 + guess_weight)

    # If the last two corrections are too small to tell from zero, the decay cannot be very slow.
    has_faded = levels[-1] < len(means) - 2
    return min(math.exp(slope), 0.75 if has_faded else SLOWEST)


def decay_ratio(values: Array, default: float) -> float:
    """The factor by which the last four positive values shrink from level to level, by a fit."""
    levels = np.flatnonzero(values > 0)[-4:]
    if len(levels) < 2:
        return default
    return math.exp(np.polyfit(levels, np.log(values[levels]), 1)[0])
