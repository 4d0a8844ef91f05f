"""A stationary kernel's matrix at scattered points, applied through a regular grid.

With interpolation P from the grid to the points, and a Toeplitz matrix T on the grid, the matrix
is about P T P^T. Wilson and Nickisch (2015) call this structured kernel interpolation. Here P holds
B-splines, which smooth what they interpolate, so T is the kernel sharpened by as much.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import Polynomial
from scipy.sparse import csr_array

from uqlib._inputs import Array, Indices
from uqlib.linalg.toeplitz import Toeplitz

_ARCSINE_RATIO = Polynomial([1, 1 / 6, 3 / 40, 5 / 112])  # arcsin(s) / s, in powers of s^2
_REACH = _ARCSINE_RATIO.degree()  # of the sharpening filter, in steps to each side


def spline_degree(dim: int) -> int:
    """Cubics tie a point in 3-D to 64 nodes, and quadratics to 27."""
    return 3 if dim < 3 else 2


def splines(positions: Array, cells: Indices, degree: int) -> csr_array:
    """A row for each position between 0 and `cells`, and `cells + degree` splines on each axis."""
    from scipy.interpolate import BSpline  # slow to import, and needed only here

    n = len(positions)
    weights, columns = np.ones((n, 1, 1)), np.zeros((n, 1, 1), np.int32)
    for position, count in zip(positions.T, cells.tolist(), strict=True):
        knots = np.arange(-degree, count + degree + 1.0)
        axis = BSpline.design_matrix(position.clip(0, count), knots, degree)
        weights = weights.reshape(n, -1, 1) * axis.data.reshape(n, 1, -1)
        columns = columns.reshape(n, -1, 1) * (count + degree) + axis.indices.reshape(n, 1, -1)
    starts = np.arange(0, weights.size + 1, weights[0].size, dtype=np.int32)
    return csr_array((weights.ravel(), columns.ravel(), starts), (n, np.prod(cells + degree)))


def sharpened(table: Array, degree: int) -> Array:
    """Undo the smoothing by a spline in each of the kernel's arguments. The rim is used up.

    A spline damps a wave of θ radians a step by (s / arcsin s)^(degree + 1), where s = sin(θ / 2).
    And to multiply every wave by s^2 is to take minus a quarter of the second difference.
    """
    from scipy.ndimage import correlate1d  # likewise

    inverse = (_ARCSINE_RATIO ** (2 * degree + 2)).coef[: _REACH + 1]
    weights, power = np.zeros(2 * _REACH + 1), np.eye(2 * _REACH + 1)[_REACH]
    for coefficient in inverse:
        weights += coefficient * power
        power = np.convolve(power, [-1 / 4, 1 / 2, -1 / 4], "same")
    for axis in range(table.ndim):
        table = correlate1d(table, weights, axis)
    return table[(slice(_REACH, -_REACH),) * table.ndim]


def product_through_grid(
    table: Callable[[list[Array]], Array], positions: Array, cells: Indices
) -> Callable[[Array], Array]:
    """The product with the matrix, from a `table` of covariances for given lags along each axis.

    Lags and positions are measured in steps of the grid.
    """
    degree = spline_degree(len(cells))
    lags = table([np.arange(1.0 - n, n) for n in cells + degree + _REACH])
    P, T = splines(positions, cells, degree), Toeplitz(sharpened(lags, degree))
    transposed = P.T
    return lambda v: P @ (T @ (transposed @ v))
