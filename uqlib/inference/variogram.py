"""The empirical variogram: how much values differ, against how far apart they are."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from uqlib._inputs import Array, Indices, as_angle, as_array, as_number
from uqlib._resources import row_blocks
from uqlib._tables import Tabulated
from uqlib._threads import share_work
from uqlib.inference.observations import as_observations, extent_of_most

_BINS = 15
_REACH = 1 / 3  # of the bounding box's diagonal: longer lags have few independent pairs
_STRIPS = 16  # The longest lag spans this many strips of the first coordinate.


@dataclass(frozen=True, repr=False, eq=False)
class Variogram(Tabulated):
    """What :func:`~uqlib.variogram` returns.

    Attributes
    ----------
    lags, values, counts : (bins,) ndarray
        Each bin's mean distance, estimate and number of pairs. An empty bin has the value NaN, and
        its middle as its lag.
    direction : (d,) ndarray or None
        A unit vector, if one was given.
    """

    lags: Array
    values: Array
    counts: Indices
    direction: Array | None
    dim: int

    def _summary(self) -> dict[str, object]:
        return {"bins": len(self.lags), "pairs": int(self.counts.sum())}

    def _columns(self) -> dict[str, list[object]]:
        return {"lag": list(self.lags), "value": list(self.values), "pairs": list(self.counts)}


def variogram(
    points: ArrayLike,
    values: ArrayLike,
    edges: ArrayLike | None = None,
    *,
    direction: ArrayLike | None = None,
    tolerance: float = math.pi / 8,
) -> Variogram:
    r"""Half the mean of :math:`(y_i - y_k)^2`, over the pairs in each bin of distance.

    For a stationary field it estimates :math:`c(0) - c(\tau)`, plus the variance of the errors.
    Remove any trend first. It takes O(m²) time and O(m) memory, and
    :func:`uqlib.display.plot_variogram` draws it.

    The estimator is that of Matheron (1963).

    Parameters
    ----------
    points : (m, d) array_like
        Distances are straight lines, so all axes need one unit: project longitude and latitude.
        There is a warning if a few points are very far from the rest.
    values : (m,) array_like
        A row that is repeated, with the very same value, counts once.
    edges : (bins + 1,) array_like, optional
        Increasing distances; a bin includes its lower edge, and a distance that is below it only by
        floating-point rounding. The default is 15 equal bins, up to a third of the diagonal of the
        points' bounding box.
    direction : float or (d,) array_like, optional
        Use only pairs along this vector, or in the plane at this angle, in radians anticlockwise
        from the first axis.
    tolerance : float
        The largest angle between a pair and that direction, in radians too.

    Examples
    --------
    >>> found = uq.variogram([0, 1, 2], [0, 1, 3], edges=[0.5, 1.5, 2.5])
    >>> found.lags, found.values, found.counts
    (array([1., 2.]), array([1.25, 4.5 ]), array([2, 1]))
    """
    # A distance within the coordinates' own rounding error of an edge counts as on that edge.
    given = points, edges
    points, values = as_observations(points, values)
    point_eps, edge_eps = (np.finfo(np.float32 if _is_single(x) else float).eps for x in given)
    if not (diagonal := np.linalg.norm(extent_of_most(points))):
        raise ValueError("A variogram needs pairs: give values at two or more points that differ.")
    if edges is None:
        edges = np.linspace(0, _REACH * diagonal, _BINS + 1)
    edges = as_array(edges, "edges")
    if edges.ndim != 1 or len(edges) < 2 or edges[0] < 0 or np.any(np.diff(edges) <= 0):
        raise ValueError(f"edges must be two or more increasing distances, from 0 up, got {edges}.")
    rounding = point_eps * np.abs(points).max() + (4 * max(point_eps, edge_eps) + 1e-13) * edges[-1]
    rounding = min(rounding, np.diff(edges).min() / 1000)
    dim = points.shape[1]
    along = None if direction is None else _unit_vector(direction, dim)
    tolerance = as_angle(as_number(tolerance, "tolerance", above=0), "tolerance", math.pi)
    cosine = math.cos(min(tolerance, math.pi / 2))
    slack = 4 * np.spacing(np.abs(points).max())  # A pair just at the tolerance counts.

    # Sorted in strips, a block of rows is a small patch, and only the next strips can be near it.
    rows = np.unique(np.c_[points, values], axis=0)
    strips = (rows[:, 0] - rows[0, 0]) // (edges[-1] / _STRIPS)
    rows = rows[np.lexsort((rows[:, dim - 1], strips))]
    points, values = rows[:, :-1].copy(), rows[:, -1].copy()
    reach = np.searchsorted(strips, strips + _STRIPS + 1, side="right")
    heights = (points - points[0]) @ along if along is not None else None
    bin_of = _binning(edges - rounding)
    parts = {}

    def add_pairs(block: slice) -> None:
        away = cdist(points[[block.start]], points[block.start : reach[block.stop - 1]])[0]
        radius = away[: block.stop - block.start].max()
        later = block.start + np.flatnonzero(away <= radius + edges[-1])
        distances = cdist(points[block], points.take(later, axis=0))
        bins = bin_of(distances)
        # Bin 0 is thrown away. That is quicker than picking out the pairs that are wanted.
        bins[:, : len(bins)] = np.triu(bins[:, : len(bins)], 1)  # Each pair counts once.
        if heights is not None:
            bins *= np.abs(heights[block, None] - heights[later]) >= cosine * distances - slack
        squares = values[block, None] - values[later]
        squares *= squares
        terms = None, distances.ravel(), squares.ravel()
        parts[block.start] = [np.bincount(bins.ravel(), each, len(edges) + 1) for each in terms]

    widest = max(int(np.max(reach - np.arange(len(points)))), 256)
    share_work(add_pairs, row_blocks(len(points), widest, "Pairs"), len(points) ** 2)
    counts, distances, squares = np.sum([parts[k] for k in sorted(parts)], axis=0)[:, 1:-1]
    if not counts.any():
        raise ValueError(
            f"No pair of points has a distance from {edges[0]:g} to {edges[-1]:g}"
            f"{'' if along is None else ' in that direction'}. Use more points, or wider edges."
        )
    pairs = np.where(counts, counts, np.nan)
    lags = np.where(counts, distances / pairs, (edges[:-1] + edges[1:]) / 2)
    return Variogram(lags, squares / 2 / pairs, counts.astype(int), along, dim)


def _binning(edges: Array) -> Callable[[Array], Indices]:
    """A function that counts the edges up to each distance. Equal bins need no search."""
    width = (edges[-1] - edges[0]) / (len(edges) - 1)
    if np.ptp(np.diff(edges)) > 1e-14 * width * len(edges):
        return lambda distances: np.searchsorted(edges, distances, side="right")

    def by_division(distances: Array) -> Indices:
        places = distances / width
        places += 1 - edges[0] / width
        return places.clip(0, len(edges), out=places).astype(np.intp)

    return by_division


def _is_single(values: ArrayLike | None) -> bool:
    return np.asarray(values).dtype == np.float32


def _unit_vector(direction: ArrayLike, dim: int) -> Array:
    vector = as_array(direction, "direction")
    if vector.ndim == 0:
        angle = as_angle(vector, "direction")
        vector = np.array([math.cos(angle), math.sin(angle)])
    if vector.shape != (dim,) or not vector.any():
        raise ValueError(
            f"direction must be a vector of {dim} numbers that are not all zero, or in the plane "
            f"an angle, got {direction!r}."
        )
    return vector / np.linalg.norm(vector)
