"""Tensor grids of Gauss nodes, and the signed sums of them that are called sparse grids."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_array

from uqlib._inputs import Array, Indices, as_count
from uqlib._resources import require_memory
from uqlib.chaos.basis import PolynomialBasis
from uqlib.chaos.distributions import Distribution, as_distributions, highest_degrees
from uqlib.chaos.gauss import golub_welsch
from uqlib.chaos.indices import positions, row_keys, steps_down, total_degree
from uqlib.chaos.recurrence import polynomials, recurrence
from uqlib.chaos.tails import warn_if_heavy

_MOST_CASES = 64  # combinations of discrete inputs' values that a sparse grid takes in full
_MOST_REPEATS = 2  # Counting shared points again seldom doubles the size of a sparse grid.


def tensor_rule(
    distributions: Distribution | Iterable[Distribution], n: int
) -> tuple[Array, Array]:
    """All combinations of n Gauss nodes for each of J inputs: (n^J, J) points, and their weights.

    The rule is exact for polynomials of degree below 2n in each input. A discrete input with
    fewer than n values gets just those.

    Examples
    --------
    >>> from scipy import stats
    >>> points, weights = uq.tensor_rule([stats.norm(), stats.uniform()], 2)
    >>> points.shape, round(float(weights @ (points**2).prod(axis=1)), 6)
    ((4, 2), 0.333333)
    """
    laws, degree = _checked(distributions, n)
    return GridSum(laws, np.full((1, len(laws)), degree), np.ones(1)).rule()


def smolyak_rule(
    distributions: Distribution | Iterable[Distribution], n: int
) -> tuple[Array, Array]:
    """A sparse grid with up to n Gauss nodes along an axis: (points, J) points, and their weights.

    The rule is exact for polynomials of total degree below 2n, and has about
    :math:`(2J)^{n-1}/(n-1)!` points for large J. Some weights are negative.

    The construction is that of Smolyak (1963).

    Examples
    --------
    >>> from scipy import stats
    >>> points, weights = uq.smolyak_rule([stats.norm()] * 10, 3)
    >>> len(points), round(float(weights @ points.sum(axis=1) ** 4), 6)
    (221, 300.0)
    """
    return _sparse_rule(*_checked(distributions, n))


def _checked(distributions: Any, n: int) -> tuple[Sequence[Distribution], int]:
    laws, degree = as_distributions(distributions), as_count(n, "n") - 1
    warn_if_heavy(laws if degree else [])
    return laws, degree


def _sparse_rule(laws: Sequence[Distribution], degree: int) -> tuple[Array, Array]:
    return GridSum(laws, *combination_technique(total_degree(len(laws), degree))).rule()


def exact_rule(basis: PolynomialBasis, factors: int) -> tuple[Array, Array]:
    """The smaller rule, in the germs, that is exact for a product of this many terms and one."""
    laws = basis.germs
    tensor = (factors * basis.indices.max(axis=0, keepdims=True) + 1) // 2
    level = (factors * int(basis.indices[-1].sum()) + 1) // 2
    # Listing a sparse grid's terms is not worth while if it is bound to lose.
    if math.comb(2 * len(laws) + level, level) > _MOST_REPEATS * grid_size(tensor):
        return GridSum(laws, tensor, np.ones(1)).rule()
    _, grids = smaller_grid(laws, tensor, total_degree(len(laws), level))
    return grids.rule()


def smaller_grid(
    laws: Sequence[Distribution], tensor: Indices, indices: Indices
) -> tuple[str, "GridSum"]:
    """The tensor grid of these degrees, unless the sparse grid of these indices has fewer points.

    The terms of a sparse grid share points, and each is evaluated only once.
    """
    tensor_size = grid_size(within_values(laws, tensor, np.ones(1))[0])
    terms = within_values(laws, *combination_technique(indices))
    if grid_size(terms[0]) <= _MOST_REPEATS * tensor_size:
        sparse = GridSum(laws, *terms)
        if len(sparse.points) < tensor_size:
            return "smolyak", sparse
    return "tensor", GridSum(laws, tensor, np.ones(1))


def combination_technique(indices: Indices) -> tuple[Indices, Array]:
    """The tensor grids for a downward closed index set, and their combination coefficients.

    This form of a sparse grid is that of Griebel, Schneider and Zenger (1992).
    """
    combination = np.ones(len(indices))
    for upper, lower in steps_down(indices):
        combination[lower] -= combination[upper]  # each difference of two rules takes one away
    return indices[combination != 0], combination[combination != 0]


def within_values(
    laws: Sequence[Distribution], degrees: Indices, combination: Array
) -> tuple[Indices, Array]:
    """The same sum of grids, with no more nodes for a discrete input than it has values.

    A model may be defined only at those values. So if some grid has them all, every grid gets
    them all, unless that would multiply the points too far.
    """
    highest = highest_degrees(laws)
    if not (exhausted := highest <= degrees.max(axis=0)).any():
        return degrees, combination
    in_full = exhausted & (np.prod(highest[exhausted] + 1) <= _MOST_CASES)
    capped = np.where(in_full, highest, np.minimum(degrees, highest)).astype(int)
    degrees, same = np.unique(capped, axis=0, return_inverse=True)
    combination = np.bincount(same.ravel(), combination).astype(float)
    return degrees[combination != 0], combination[combination != 0]


def grid_size(degrees: Indices) -> float:
    """The points in these tensor grids, counting any that they share each time."""
    with np.errstate(over="ignore"):
        return float(np.prod(degrees + 1.0, axis=1).sum())


class GridSum:
    """A linear combination of tensor grids, each with one node more than its degree on each axis.

    The grids' points are listed one grid after another, in C order, as *entries*. An entry's label
    is its place along each axis, and also names one of the polynomials that its grid determines.
    """

    def __init__(self, laws: Sequence[Distribution], degrees: Indices, combination: Array) -> None:
        degrees, combination = within_values(laws, degrees, combination)
        size = min(grid_size(degrees), 1e300)
        require_memory(
            math.ceil(5 * size * len(laws)),
            f"A rule of {size:.3g} points in {len(laws)} inputs",
            "Lower the degree, drop some inputs, or use a sparse rule or uq.monte_carlo.",
        )
        self._list_entries(laws, degrees, combination)

    def _list_entries(
        self, laws: Sequence[Distribution], degrees: Indices, combination: Array
    ) -> None:
        sizes = np.prod(degrees + 1, axis=1)
        grid = np.repeat(np.arange(len(sizes)), sizes)
        place = np.arange(len(grid)) - (np.cumsum(sizes) - sizes)[grid]
        self.laws, self.combination = laws, combination[grid]
        self.counts = (degrees + 1).astype(np.int32)[grid]
        self.labels, points = np.empty_like(self.counts), np.empty(self.counts.shape)
        self.weights = self.combination.copy()
        for axis in reversed(range(len(laws))):
            place, self.labels[:, axis] = np.divmod(place, self.counts[:, axis])
            for n, entries in self._by_count(axis):
                nodes, weights = golub_welsch(laws[axis], n)
                points[entries, axis] = nodes[self.labels[entries, axis]]
                self.weights[entries] *= weights[self.labels[entries, axis]]
        _, first, point_of = np.unique(row_keys(points), return_index=True, return_inverse=True)
        self.points = points[np.sort(first)]
        self.point_of = np.argsort(np.argsort(first))[point_of]

    def rule(self) -> tuple[Array, Array]:
        """The distinct points, and their summed weights."""
        return self.points, np.bincount(self.point_of, self.weights).astype(float)

    def coefficients(self, indices: Indices, values: Array) -> Array:
        """Project on each grid by itself, axis by axis, and add. Rows of `values` are points.

        One sum with the sparse rule's weights would ask its small grids about high degrees.
        """
        terms = positions(indices, self.labels)
        kept = np.flatnonzero(terms >= 0)
        add = csr_array((self.combination[kept], (terms[kept], kept)), (len(indices), len(terms)))
        transforms = list(self._transforms())
        blocks = []
        for columns in np.array_split(values, values.shape[1] * len(terms) // 2**24 + 1, axis=1):
            entries = columns[self.point_of]
            for rows, matrix in transforms:
                entries[rows] = matrix @ entries
            blocks.append(add @ entries)
        return np.hstack(blocks)

    def _transforms(self) -> Iterable[tuple[Indices, coo_array]]:
        """Sparse matrices that turn values along one axis into coefficients along it."""
        strides = np.ones(len(self.labels), dtype=int)
        for axis, law in reversed(list(enumerate(self.laws))):
            for n, rows in self._by_count(axis):
                if n > 1:
                    nodes, weights = golub_welsch(law, n)
                    labels = self.labels[rows, axis]
                    entries = (polynomials(*recurrence(law, 2 * n - 1), nodes) * weights)[labels]
                    line = rows[:, None] + (np.arange(n) - labels[:, None]) * strides[rows, None]
                    places = np.repeat(np.arange(len(rows)), n), line.ravel()
                    yield rows, coo_array((entries.ravel(), places), (len(rows), len(strides)))
            strides = strides * self.counts[:, axis]

    def _by_count(self, axis: int) -> Iterable[tuple[int, Indices]]:
        counts = np.ascontiguousarray(self.counts[:, axis])
        return ((int(n), np.flatnonzero(counts == n)) for n in np.flatnonzero(np.bincount(counts)))
