"""Products of orthonormal polynomials in independent inputs."""

import copy
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array, csr_array

from uqlib._frames import Names, require_same_columns
from uqlib._inputs import (
    Array,
    Indices,
    Seed,
    as_array,
    as_count,
    as_generator,
    as_number,
    as_points,
    read_only,
)
from uqlib._resources import require_memory
from uqlib._tables import Summarised
from uqlib._threads import share_work
from uqlib.chaos import indices as index_sets
from uqlib.chaos import tails
from uqlib.chaos.distributions import (
    Distribution,
    as_distributions,
    describe,
    highest_degrees,
    is_discrete,
)
from uqlib.chaos.gauss import golub_welsch
from uqlib.chaos.recurrence import polynomials, recurrence

_SPARE_NODES = 80  # a quantile function of z is no polynomial, but a smooth one needs no more


class _Family(NamedTuple):
    """Consecutive terms, which are consecutive earlier ones times the same polynomial."""

    terms: slice
    parents: slice
    factor: int  # the term that is that polynomial

    def multiply(self, values: Array) -> None:
        """Fill in these terms' rows."""
        np.multiply(values[self.parents], values[self.factor], out=values[self.terms])


class PolynomialBasis(Summarised):
    r"""The orthonormal polynomials :math:`\Psi_\nu(\xi) = \prod_r \psi^{(r)}_{\nu_r}(\xi_r)`.

    ``len(basis)`` counts them, and ``basis(points)`` evaluates them.

    This is the generalised polynomial chaos of Xiu and Karniadakis (2002).

    Parameters
    ----------
    distributions : frozen scipy.stats distribution, or a list of J
        The laws of the independent inputs, as for :func:`gauss_rule`. Points are in the inputs'
        own units.
    degree : int, optional
        Keep the :math:`\binom{J + k}{k}` products whose degrees sum to at most this k.
    indices : (terms, J) array_like, optional
        In place of ``degree``: the multi-indices :math:`\nu` to keep, including zero. A discrete
        input with m values has no polynomial beyond degree m - 1, so either way such terms are left
        out.
    isoprobabilistic : bool, or a list of J
        For each continuous input x, use Hermite polynomials in :math:`\Phi^{-1}(F(x))`, which is
        standard normal. Points are still in the inputs' own units. These functions are complete for
        any law, which its own polynomials are not if its tail is as heavy as the log-normal's; a
        basis of those warns. For a bounded law they converge far more slowly than its own, so give
        a list that is true for just the heavy inputs.
    q, weights : float, and (J,) array_like
        Keep only the terms with :math:`\sum_r (w_r \nu_r)^q \le k^q`. A q below 1 gives a
        *hyperbolic* set, with few interactions, and an input of larger weight gets lower degrees.

    Attributes
    ----------
    distributions : tuple
        The J laws.
    indices : (terms, J) ndarray
        The multi-indices, sorted by total degree. The constant comes first.

    Examples
    --------
    >>> from scipy import stats
    >>> basis = uq.PolynomialBasis([stats.norm(), stats.uniform(0, 1)], degree=2)
    >>> basis.indices.tolist()
    [[0, 0], [1, 0], [0, 1], [2, 0], [1, 1], [0, 2]]
    >>> basis([[2.0, 0.5]]).round(3)
    array([[ 1.   ,  2.   ,  0.   ,  2.121,  0.   , -1.118]])
    """

    isoprobabilistic: bool | tuple[bool, ...] = False  # for pickles that lack it
    _names: Names = None  # those of the inputs, in the basis of a fit to a data frame

    def __init__(
        self,
        distributions: Distribution | Iterable[Distribution],
        degree: int | None = None,
        isoprobabilistic: bool | Sequence[bool] = False,
        *,
        indices: ArrayLike | None = None,
        q: float = 1.0,
        weights: ArrayLike = 1.0,
    ) -> None:
        self.distributions = as_distributions(distributions)
        flags = np.asarray(isoprobabilistic)
        if flags.dtype != bool or flags.shape not in [(), (len(self.distributions),)]:
            raise ValueError(
                "isoprobabilistic must be True or False, or a list with one of those for each "
                f"input, got {isoprobabilistic!r}."
            )
        self.isoprobabilistic = tuple(flags.tolist()) if flags.ndim else bool(flags)
        inputs, highest = len(self.distributions), highest_degrees(self.distributions)
        if (degree is None) == (indices is None):
            raise ValueError("Give exactly one of degree and indices, such as degree=3.")
        q, weights = as_number(q, "q", above=0), as_array(weights, "weights")
        if q > 1 or weights.shape not in [(), (inputs,)] or weights.min() <= 0:
            raise ValueError(
                f"q must be at most 1, and weights {inputs} positive numbers, one for each input; "
                f"got q={q} and weights={weights}."
            )
        if indices is None:
            degree = as_count(degree, "degree", minimum=0)
            rows = index_sets.total_degree(inputs, degree, highest, q, weights)
        elif q < 1 or np.any(weights != 1):
            raise ValueError("q and weights shape the set for a degree. Give them or indices.")
        else:
            rows = index_sets.as_indices(indices, inputs)
            rows = rows[np.all(rows <= highest, axis=1)]
        self.indices = read_only(rows)
        # Evaluation and projection build each term on lower ones, which a given set may lack.
        self._closure = rows if indices is None else index_sets.downward_closure(rows)
        self._recurrences = [
            recurrence(law, 2 * int(top))
            for law, top in zip(self.germs, rows.max(axis=0), strict=True)
        ]
        for law, (a, b) in zip(self.distributions, self._recurrences, strict=True):
            if is_discrete(law):
                _require_stable(law, a, b)
        tails.warn_if_heavy(compress(self.germs, rows.max(axis=0)))

    @cached_property
    def germs(self) -> tuple[Distribution, ...]:
        """The laws of the polynomials' own variables: the inputs', unless they are transformed."""
        return tuple(
            tails.standard_normal() if r in self._transformed else law
            for r, law in enumerate(self.distributions)
        )

    @cached_property
    def _transformed(self) -> list[int]:
        flags = np.broadcast_to(self.isoprobabilistic, len(self.distributions))
        return [r for r, law in enumerate(self.distributions) if flags[r] and not is_discrete(law)]

    def _convert(self, convert: Callable[[Distribution, Array], Array], points: Array) -> Array:
        """Points from the inputs' units to the germs', or back."""
        points = points.copy() if self._transformed else points
        for r in self._transformed:
            points[:, r] = convert(self.distributions[r], points[:, r])
        return points

    def _part(self, terms: Indices) -> "PolynomialBasis":
        """The basis of some of these terms, which needs no checks and no new recurrences."""
        part = copy.copy(self)
        for cached in "_steps_down", "_margin", "_single_input", "_generations":
            vars(part).pop(cached, None)
        part.indices = self.indices[terms]
        part._closure = index_sets.downward_closure(part.indices)
        tops = zip(self._recurrences, part.indices.max(axis=0), strict=True)
        part._recurrences = [(a[:top], b[:top]) for (a, b), top in tops]
        return part

    def __len__(self) -> int:
        return len(self.indices)

    def __call__(self, points: ArrayLike) -> Array:
        """The (n, terms) values at points of shape (n, J), at one product for each value."""
        points = as_points(points, "points", len(self.distributions), self._names)
        return self._at_germs(self._convert(tails.to_normal, points))

    def _at_germs(self, points: Array) -> Array:
        require_memory(
            len(points) * len(self._closure),
            f"Evaluating {len(self):,} polynomials at {len(points):,} points",
            "Take the points in batches.",
        )
        values = self._single_input_values(points)
        for families in self._generations:
            size = families[-1].terms.stop - families[0].terms.start
            share_work(lambda family: family.multiply(values), families, size * len(points))
        return self._own_terms(values).T

    def multiplication_matrix(self, r: int) -> csr_array:
        r"""The sparse matrix :math:`E[\xi_r \Psi_\mu \Psi_\nu]`, for input r counted from 0.

        It holds the entries of that input's :func:`jacobi_matrix`, at most three to a row. For
        a transformed input they come from quadrature, and link all the degrees of that input.
        """
        if as_count(r, "r", minimum=0) >= len(self.distributions):
            raise ValueError(f"r must be from 0 to {len(self.distributions) - 1}, got {r}.")
        if r in self._transformed:
            return self._transformed_multiplication(r)
        degrees, (upper, lower) = self.indices[:, r], self._steps_down[r]
        a, b = recurrence(self.distributions[r], 2 * int(degrees.max()) + 1)
        same = np.flatnonzero(a[degrees])
        entries = np.r_[a[degrees[same]], np.tile(b[degrees[lower]], 2)]
        places = np.r_[same, upper, lower], np.r_[same, lower, upper]
        return coo_array((entries, places), shape=(len(self), len(self))).tocsr()

    def _transformed_multiplication(self, r: int) -> csr_array:
        degrees, others = self.indices[:, r], self.indices * (np.arange(len(self.germs)) != r)
        z, weights = golub_welsch(self.germs[r], int(degrees.max()) + _SPARE_NODES)
        psi = polynomials(*self._recurrences[r], z)
        table = (psi * weights * tails.from_normal(self.distributions[r], z)) @ psi.T
        kin = np.unique(index_sets.row_keys(others), return_inverse=True)[1]
        members = csr_array((np.ones(len(self)), (np.arange(len(self)), kin)))
        mu, nu = (members @ members.T).nonzero()
        return csr_array((table[degrees[mu], degrees[nu]], (mu, nu)))

    def sample_inputs(self, n: int, rng: Seed = None) -> Array:
        """Draw n independent points, of shape (n, J). A larger n extends the same sample."""
        n, inputs = as_count(n, "n", minimum=0), len(self.distributions)
        require_memory(3 * n * inputs, f"Holding {n:,} points", "Draw them in batches.")
        uniform = as_generator(rng).uniform(2.0**-54, 1, (n, inputs))  # 0 has no finite quantile
        return np.array([law.ppf(uniform[:, r]) for r, law in enumerate(self.distributions)]).T

    @cached_property
    def _steps_down(self) -> list[tuple[Indices, Indices]]:
        return index_sets.steps_down(self.indices)

    @cached_property
    def _margin(self) -> Indices:
        """The terms, other than the constant, with fewer than two above them along some axis."""
        inner = np.ones(len(self), dtype=bool)
        last_degree = self.indices == highest_degrees(self.distributions)
        for (upper, lower), last in zip(self._steps_down, last_degree.T, strict=True):
            two_above = last.copy()  # nothing is left out beyond a discrete input's last degree
            two_above[lower] = np.isin(upper, lower) | last[upper]
            inner &= two_above | (len(lower) == 0)
        return np.flatnonzero(~inner[1:]) + 1

    @cached_property
    def _single_input(self) -> list[Indices]:
        """For each input, the terms that depend on no other, by degree."""
        totals = self._closure.sum(axis=1)
        return [np.flatnonzero(degrees == totals) for degrees in self._closure.T]

    @cached_property
    def _generations(self) -> list[list[_Family]]:
        """The other terms by total degree, as lower ones times their first input's polynomial."""
        lower, terms = self._closure.copy(), np.arange(len(self._closure))
        axes = np.argmax(lower > 0, axis=1)
        totals, degrees = lower.sum(axis=1), lower[terms, axes]
        lower[terms, axes] = 0
        parents = index_sets.positions(self._closure, lower)
        shared = np.column_stack([totals, terms - parents, axes, degrees])
        starts = np.flatnonzero(np.diff(shared, axis=0).any(axis=1)) + 1
        generations: dict[int, list[_Family]] = {}
        for start, stop in pairwise([*starts.tolist(), len(terms)]):
            total, back, axis, degree = shared[start].tolist()
            if degree < total:
                own, earlier = slice(start, stop), slice(start - back, stop - back)
                family = _Family(own, earlier, self._single_input[axis][degree])
                generations.setdefault(total, []).append(family)
        return list(generations.values())

    def _single_input_values(self, points: Array) -> Array:
        """A row for each term, filled in for those that depend on one input at most."""
        values = np.empty((len(self._closure), len(points)))
        for terms, ab, x in zip(self._single_input, self._recurrences, points.T, strict=True):
            values[terms] = polynomials(*ab, x.copy())  # a contiguous x is quicker
        return values

    def _own_terms(self, rows: Array) -> Array:
        """From a row for each term of the closure, those of this basis."""
        if len(rows) == len(self):
            return rows
        return rows[index_sets.positions(self._closure, self.indices)]

    def _summary(self) -> dict[str, object]:
        sizes = {"inputs": len(self.germs), "degree": self.indices[-1].sum(), "terms": len(self)}
        return sizes | ({"transformed inputs": self._transformed} if self._transformed else {})


def _require_stable(law: Distribution, a: Array, b: Array) -> None:
    """High degrees almost vanish at a discrete law's values, and there rounding takes over."""
    x = np.unique(law.ppf(np.linspace(0.01, 0.99, 99)))
    x = np.r_[x, [end for end in law.support() if np.isfinite(end)]]
    values = polynomials(a, b, x)
    if np.max(np.abs(polynomials(a * (1 + 1e-15), b, x) - values) * np.sqrt(law.pmf(x))) > 1e-7:
        raise ValueError(
            f"The recurrence for {describe(law)} is unstable at degree {len(b)}. Lower the degree."
        )


def common_basis(first: PolynomialBasis, second: PolynomialBasis) -> PolynomialBasis:
    """One that has the terms of both, which must be in the same inputs."""
    quantiles, laws = np.linspace(0.001, 0.999, 13), (first.distributions, second.distributions)
    alike = len(laws[0]) == len(laws[1]) and first._transformed == second._transformed
    if not alike or not all(
        a is b or np.allclose(a.ppf(quantiles), b.ppf(quantiles), rtol=1e-13, atol=0)
        for a, b in zip(*laws, strict=True)
    ):
        raise ValueError(
            "The two expansions are in different inputs, or only one is isoprobabilistic. Make "
            "both from the same list of distributions."
        )
    require_same_columns(second._names, first._names, "The second expansion")
    basis = first
    if not np.array_equal(first.indices, second.indices):
        indices = np.vstack([first.indices, second.indices])
        basis = PolynomialBasis(laws[0], None, first.isoprobabilistic, indices=indices)
    return with_names(basis, first._names or second._names)


def with_names(basis: PolynomialBasis, names: Names) -> PolynomialBasis:
    """One that refuses a data frame whose columns are in another order."""
    if names in (None, basis._names):
        return basis
    named = copy.copy(basis)
    named._names = names
    return named


def as_basis(value: object) -> PolynomialBasis:
    """The basis, or an error that says how to make one."""
    if not isinstance(value, PolynomialBasis):
        raise TypeError(
            "basis must be a uq.PolynomialBasis(distributions, degree), got a "
            f"{type(value).__name__}."
        )
    return value
