"""A mean that is known up to some coefficients: the sum of beta_k f_k(x)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from uqlib._frames import Names, column_names, require_same_columns
from uqlib._inputs import Array, as_output, as_points, as_real, call_on_rows
from uqlib._warnings import warn

TrendLike: TypeAlias = str | Callable[[Array], ArrayLike] | tuple[ArrayLike, ArrayLike] | None

# Limits on the least singular value of columns of length one, over the largest. Squares of map
# coordinates on a plot of 100 m give about 1e-11, and columns that are dependent about 1e-16.
_DEPENDENT, _INACCURATE = 1e-14, 1e-12


@dataclass(frozen=True, eq=False)
class Covariates:
    """Functions that are known only at some points."""

    points: tuple[Array, ...]
    values: tuple[Array, ...]

    def __call__(self, x: Array) -> Array:
        for points, values in zip(self.points, self.values, strict=True):
            if np.array_equal(x, points):
                return values
        points, first = np.unique(np.vstack(self.points), axis=0, return_index=True)
        distance, nearest = KDTree(points).query(x)
        if distance.any():
            raise ValueError(
                "The trend's covariates are known only at the points of their tables, and "
                f"{x[distance.argmax()]} is not among those. Give trend as a function of the "
                "points."
            )
        return np.vstack(self.values)[first[nearest]]


class Trend:
    """The functions f_k, recombined to be orthonormal over the observations.

    That spans the same means, and is well conditioned in any units.
    """

    def __init__(self, trend: TrendLike, points: Array, others: Array | None = None) -> None:
        if isinstance(trend, tuple | list) and len(trend) == 2:
            known = (points,) if others is None else (points, others)
            if others is not None:
                require_same_columns(column_names(trend[1]), column_names(trend[0]), "trend[1]")
            # The map's table comes first, because it holds even at a point that was observed.
            tables = tuple(map(_columns, trend, known))
            trend = Covariates(known[::-1], tables[::-1])
        if not callable(trend) and not (
            isinstance(trend, str | None) and trend in (None, "constant", "linear")
        ):
            raise ValueError(
                "trend must be 'constant', 'linear', a function from (n, d) points to (n, p) "
                "values, or a pair of such values: at the observations, and at the points of the "
                f"map. Got {trend!r:.60}."
            )
        self._given, self._centre = trend, points.mean(axis=0)
        columns = trend.values[-1] if isinstance(trend, Covariates) else self._raw(points)
        norms = np.linalg.norm(columns, axis=0)
        norms[norms == 0] = 1
        _, sizes, axes = np.linalg.svd(columns / norms, full_matrices=False)
        # A linear trend's coordinates are centred, but keep the rounding of their former size.
        least = 1e-10 if isinstance(trend, str) else _DEPENDENT
        if np.sum(sizes > least * sizes.max(initial=0)) < columns.shape[1]:
            raise ValueError(
                f"The {len(points)} observations cannot determine the trend's {columns.shape[1]} "
                "coefficients. There are too few, or they lie on a line, or a covariate is "
                "constant beside another that is, or follows from the others. Use a simpler trend, "
                "and subtract the centre from large coordinates before taking their powers."
            )
        if np.any(sizes < _INACCURATE * sizes.max(initial=0)):
            warn(
                "The trend's functions are so nearly dependent that rounding leaves only a few "
                "digits of it. Subtract the centre from the coordinates before taking their powers."
            )
        self._mixing = axes.T / norms[:, None] / sizes * np.sqrt(len(points))
        self.at_observations = columns @ self._mixing

    def __call__(self, x: Array) -> Array:
        columns = self._raw(x)
        if columns.shape[1] != len(self._mixing):
            raise ValueError(
                f"trend has {len(self._mixing)} columns at the observations, and "
                f"{columns.shape[1]} at other points. Give the same covariates at both."
            )
        return columns @ self._mixing

    def coefficients(self, ours: Array) -> Array:
        """Those of the user's own functions, or of 1, x_1, x_2, ... for a linear trend."""
        theirs = self._mixing @ ours
        if isinstance(self._given, str) and self._given == "linear":
            theirs[0] -= self._centre @ theirs[1:]
        return theirs

    def _raw(self, x: Array) -> Array:
        if callable(self._given):
            return _columns(call_on_rows(self._given, "trend", x), x)
        ones = np.ones((len(x), int(self._given is not None)))
        return np.hstack([ones, x - self._centre]) if self._given == "linear" else ones


@dataclass(frozen=True, eq=False, repr=False)
class FittedTrend:
    """A mean, as a function of (n, d) points."""

    trend: Trend
    weights: Array
    column_names: Names = None

    def __call__(self, points: ArrayLike) -> Array:
        points = as_points(points, "points", len(self.trend._centre), self.column_names)
        return self.trend(points) @ self.weights

    def __repr__(self) -> str:
        coefficients = ", ".join(f"{value:.4g}" for value in self.trend.coefficients(self.weights))
        return f"a trend with coefficients ({coefficients})"


def first_table(trend: TrendLike) -> ArrayLike | None:
    """The covariates at the observations, if the trend is a pair of tables."""
    return trend[0] if isinstance(trend, tuple | list) and trend else None


def _columns(values: ArrayLike, x: Array) -> Array:
    advice = (
        "It needs a row for each point and a column for each covariate. Join covariates, and "
        "np.ones for a constant, with np.column_stack; flatten a map's with ravel."
    )
    columns = as_real(values, "trend")
    shapes = [(len(x),), (len(x), *columns.shape[1:2])]
    return as_output(columns, "trend", shapes, advice).reshape(len(x), -1)
