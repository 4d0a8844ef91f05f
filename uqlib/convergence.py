"""Measure how fast an error falls."""

import numpy as np
from numpy.typing import ArrayLike

from uqlib._inputs import as_array


def loglog_slope(x: ArrayLike, y: ArrayLike) -> float:
    r"""The exponent :math:`p` of the least-squares fit :math:`y \approx c\,x^p` on log-log axes.

    Parameters
    ----------
    x, y : (n,) array_like
        Positive values, with at least two different ``x``. All have the same weight, and a power
        law is assumed and not tested: leave out points that rounding or sampling error has bent.

    Examples
    --------
    >>> round(uq.loglog_slope([10, 20, 40], [4e-2, 1e-2, 2.5e-3]), 6)
    -2.0
    """
    x, y = as_array(x, "x"), as_array(y, "y")
    if x.ndim != 1 or x.shape != y.shape or len(np.unique(x)) < 2:
        raise ValueError(
            "x and y must be flat and equally long, with at least two different x; "
            f"got shapes {x.shape} and {y.shape}."
        )
    if min(x.min(), y.min()) <= 0:
        raise ValueError(
            f"x and y must be positive, but the least value is {min(x.min(), y.min()):g}. "
            "Take absolute errors, and leave out any that are zero."
        )
    return float(np.polyfit(np.log(x), np.log(y), 1)[0])
