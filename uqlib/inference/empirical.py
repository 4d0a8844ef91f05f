"""Estimate a covariance from realisations."""

import numpy as np
from numpy.typing import ArrayLike

from uqlib._inputs import Array, as_array
from uqlib._resources import require_memory


def empirical_covariance(samples: ArrayLike) -> Array:
    r"""The unbiased covariance estimate from M independent realisations.

    .. math::
        \hat C_{ij} = \frac{1}{M - 1} \sum_{m=1}^M (Z^{(m)}_i - \bar Z_i)(Z^{(m)}_j - \bar Z_j).

    For a Gaussian field an entry has standard error
    :math:`\sqrt{(C_{ii}C_{jj} + C_{ij}^2)/(M - 1)}`. The cost is O(MN²).

    Parameters
    ----------
    samples : (M, ...) array_like
        Realisations along the first axis. The others are flattened to N values, in the order of
        ``grid.points``. The rows must come from one law. If they are correlated, as the steps of a
        chain or a time series are, the estimate is less accurate and its variances are too low.

    Returns
    -------
    (N, N) ndarray

    Examples
    --------
    >>> uq.empirical_covariance([[0, 2], [1, 1], [2, 0]])
    array([[ 1., -1.],
           [-1.,  1.]])
    """
    samples = as_array(samples, "samples")
    if samples.ndim == 0 or len(samples) < 2:
        raise ValueError(
            f"samples needs at least 2 realisations on its first axis, got shape {samples.shape}."
        )
    rows = samples.reshape(len(samples), -1)
    size = rows.shape[1]
    require_memory(size**2, f"The covariance matrix of {size:,} points", "Select fewer points.")
    return np.cov(rows, rowvar=False).reshape(size, size)
