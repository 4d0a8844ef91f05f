"""How well Markov chains have mixed, by the statistics of Vehtari et al. (2021).

The arrays have the shape (points, chains, steps), and each function gives a number for each point.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft
from scipy.special import ndtri

from uqlib._inputs import Array
from uqlib._resources import row_blocks


def at_each_point(statistic: Callable[[Array], Array], samples: Array) -> Array:
    """Apply it to samples of shape (steps, chains, ...), with each half of a chain as a chain."""
    steps, chains = samples.shape[:2]
    half = steps // 2
    by_point = samples.reshape(steps, chains, -1).T
    results = [
        statistic(np.hstack([by_point[rows, :, :half], by_point[rows, :, -half:]]))
        for rows in row_blocks(len(by_point), steps * chains, "Points")
    ]
    return np.concatenate(results).reshape(samples.shape[2:])


def r_hat(x: Array) -> Array:
    """The larger of two ratios: one for the values, and one for their distances from the median."""
    distances = np.abs(x - np.median(x, axis=(1, 2), keepdims=True))
    ratios = [pooled / within for within, pooled in map(_variances, map(_scores, (x, distances)))]
    return np.sqrt(np.maximum(*ratios))


def effective_size(x: Array) -> Array:
    """The number of samples, divided by the sum of their autocorrelations over all lags."""
    z = _scores(x)
    _, chains, steps = z.shape
    within, pooled = _variances(z)
    power = np.abs(fft.rfft(z - z.mean(axis=2, keepdims=True), 2 * steps)) ** 2
    covariances = fft.irfft(power.mean(axis=1))[:, :steps] / steps
    correlations = 1 - (within[:, None] - covariances) / pooled[:, None]
    correlations[:, 0] = 1
    # For a reversible chain, sums of two successive lags are positive and fall (Geyer, 1992). So
    # any rise is noise, as is everything after the first sum that is negative.
    pairs = correlations[:, :-1:2] + correlations[:, 1::2]
    time = 2 * np.minimum.accumulate(pairs, axis=1).clip(0).sum(axis=1) - 1
    size = chains * steps / np.maximum(time, 1 / np.log10(chains * steps))
    return np.where(np.ptp(x, axis=(1, 2)) > 0, size, chains * steps)


def _scores(x: Array) -> Array:
    """Each value replaced by the normal quantile of its rank, so that its scale does not matter."""
    from scipy.stats import rankdata  # This is slow to import.

    count = x[0].size
    ranks = rankdata(x.reshape(len(x), count), axis=1)
    return ndtri((ranks - 3 / 8) / (count + 1 / 4)).reshape(x.shape)


def _variances(z: Array) -> tuple[Array, Array]:
    """The variance within a chain, and that of all the chains together. Neither is quite zero."""
    steps = z.shape[2]
    within = z.var(axis=2, ddof=1).mean(axis=1)
    pooled = within * (steps - 1) / steps + z.mean(axis=2).var(axis=1, ddof=1)
    return within + 1e-300, pooled + 1e-300
