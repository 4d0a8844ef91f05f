"""On a grid, a stationary kernel is a table with one entry for each lag."""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from uqlib._inputs import Array
from uqlib._resources import require_memory, row_blocks
from uqlib.geometry.grid import Grid, tensor_points
from uqlib.kernels.base import Kernel
from uqlib.kernels.validity import ROUNDING

# From (n, d) lags, measured in steps of the grid, to n covariances.
LagFunction: TypeAlias = Callable[[Array], Array]

_PROBED_POINTS = 2**15
_PROBED_ROWS = 8


def lag_function(kernel: Kernel, grid: Grid) -> LagFunction | None:
    """The kernel as a function of the lag, or None if it is not stationary on this grid."""
    if kernel.stationary:
        return partial(at_lags, kernel, grid.steps)
    function = partial(_from_corners, kernel, grid)
    stationary = not kernel.built_in and _describes(function, kernel, grid)
    return function if stationary else None


def at_lags(kernel: Kernel, steps: ArrayLike, lags: Array) -> Array:
    """A stationary kernel at (n, d) lags, which count these steps along each axis."""
    return kernel.matrix(np.zeros((1, lags.shape[1])), lags * np.asarray(steps))[0]


def lag_table(kernel: Kernel, grid: Grid) -> Array | None:
    """The covariance at the lags -(n - 1), ..., n - 1 of each axis, or None if not stationary."""
    require_memory(
        4 * 2**grid.dim * grid.size,
        f"The covariances of a grid of {grid.size:,} points",
        "Use a coarser grid.",
    )
    function = lag_function(kernel, grid)
    return tabulate(function, [np.arange(1.0 - n, n) for n in grid.shape]) if function else None


def tabulate(function: LagFunction, axes: Sequence[Array]) -> Array:
    """The function at every combination of one lag from each axis."""
    table = np.empty([len(axis) for axis in axes])
    for rows in row_blocks(len(table), table[0].size, "Covariances"):
        table[rows].ravel()[:] = function(tensor_points([axes[0][rows], *axes[1:]]))
    return table


def lag_rounding(kernel: Kernel, grid: Grid) -> float:
    """The relative error in `lag_function`: a user's kernel sees lags only through coordinates."""
    if kernel.stationary:
        return 0.0
    spacing = np.where(grid.spacing, grid.spacing, np.inf)
    return math.ulp(1.0) * float((np.abs(grid.bounds).max(axis=1) / spacing).max())


def _position(grid: Grid, index: Array) -> Array:
    """Coordinates for fractional indices, exact at both ends of each axis."""
    low, high = np.transpose(grid.bounds)
    return np.where(index == np.array(grid.shape) - 1, high, low + index * grid.steps)


def _from_corners(kernel: Kernel, grid: Grid, steps: Array) -> Array:
    """A kernel may differ off the grid, so lay each lag from the corner where it points inward."""
    values = np.empty(len(steps))
    for backward in itertools.product([False, True], repeat=grid.dim):
        corner = np.where(backward, np.array(grid.shape) - 1.0, 0.0)[None]
        if (chosen := np.all((steps < 0) == backward, axis=1)).any():
            ends = _position(grid, corner + steps[chosen])
            values[chosen] = kernel.matrix(ends, _position(grid, corner))[:, 0]
    return values


def _describes(function: LagFunction, kernel: Kernel, grid: Grid) -> bool:
    """Compare many points with themselves, with their neighbours, and with a few fixed points."""
    rng = np.random.default_rng(0)
    chosen = rng.choice(grid.size, min(grid.size, _PROBED_POINTS), replace=False)
    index = np.transpose(np.unravel_index(chosen, grid.shape)).astype(float)
    points, last = _position(grid, index), np.array(grid.shape) - 1
    variance = abs(function(np.zeros((1, grid.dim)))[0])
    tolerance = (ROUNDING + 4 * lag_rounding(kernel, grid)) * variance

    def agrees(values: Array, partners: Array) -> bool:
        return bool(np.abs(values - function(index - partners)).max() <= tolerance)

    steps = np.eye(grid.dim + 1, grid.dim)  # the last is zero
    return all(
        agrees(kernel.paired(points, _position(grid, neighbours)), neighbours)
        for neighbours in np.minimum(index + steps[:, None], last)
    ) and all(
        agrees(kernel(points, _position(grid, fixed[None]))[:, 0], fixed)
        for fixed in index[:_PROBED_ROWS]
    )
