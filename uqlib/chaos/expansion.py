"""A random quantity as a sum of orthonormal polynomials, and what its coefficients reveal."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import issparse

from uqlib._inputs import Array, Seed, as_array, as_count, as_points, read_only
from uqlib._resources import require_memory, row_blocks
from uqlib._tables import Summarised
from uqlib.chaos.basis import PolynomialBasis, as_basis, common_basis
from uqlib.chaos.indices import positions

_ROUNDING = 1e-13  # a sparse rule's signed weights magnify that of one value some hundredfold


@dataclass(frozen=True, repr=False, eq=False)
class ChaosExpansion(Summarised):
    r"""The polynomial :math:`u(\xi) = \sum_\nu u_\nu \Psi_\nu(\xi)`, scalar or array valued.

    :func:`project`, :func:`regress` and the stochastic Galerkin solvers return one. Indexing it, as
    in ``u[-1, 0]``, gives the expansion of those components. So does any affine map give its own:
    ``2 * u + 1``, ``u - v`` for v in the same inputs, ``matrix @ u`` or ``u @ weights``. Only
    the last takes a sparse matrix.

    The Sobol indices come from the coefficients, as in Sudret (2008).

    Parameters
    ----------
    basis : PolynomialBasis
    coefficients : (terms, ...) array_like
        The :math:`u_\nu`, in the order of ``basis.indices``.
    info : dict, optional
        What it took to compute them, such as ``evaluations`` or ``iterations``.

    Examples
    --------
    >>> from scipy import stats
    >>> u = uq.ChaosExpansion(uq.PolynomialBasis([stats.norm()] * 2, 1), [5, 3, 4])
    >>> u.mean, u.variance, u.sobol_first
    (5.0, 25.0, array([0.36, 0.64]))
    >>> u([[1, 1]])
    array([12.])
    """

    basis: PolynomialBasis
    coefficients: Array
    info: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        coefficients = as_array(self.coefficients, "coefficients")
        if coefficients.shape[:1] != (len(as_basis(self.basis)),):
            raise ValueError(
                f"coefficients must have shape ({len(self.basis)}, ...), one row for each term of "
                f"the basis, got shape {coefficients.shape}."
            )
        object.__setattr__(self, "coefficients", read_only(coefficients.copy()))

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of one value."""
        return self.coefficients.shape[1:]

    @property
    def mean(self) -> Any:
        """The constant term."""
        return _unwrap(self.coefficients[0].copy())

    @property
    def variance(self) -> Any:
        """The sum of the squares of all other coefficients."""
        return _unwrap(np.sum(self.coefficients[1:] ** 2, axis=0))

    @property
    def tail(self) -> float:
        """The largest standard deviation that the outermost terms give any component.

        These are the terms that the basis cannot raise by two degrees along every axis; one degree
        would miss an even function's. If the coefficients decay it overstates the truncation error,
        often a hundredfold. It is no bound: compare two degrees to be sure.
        """
        squares = np.sum(self.coefficients[self.basis._margin] ** 2, axis=0)
        return float(np.sqrt(np.max(squares, initial=0)))

    def covariance(self) -> Any:
        """The covariance of every pair of components, of shape ``(*shape, *shape)``."""
        size = self.coefficients[0].size
        require_memory(size**2, f"The covariance of {size:,} components", "Index some, as u[:10].")
        return _unwrap(np.tensordot(self.coefficients[1:], self.coefficients[1:], (0, 0)))

    @property
    def sobol_first(self) -> Array:
        """Each input's share of the variance by itself, of shape ``(J, *shape)``.

        All Sobol indices are zero for a component that is constant up to rounding: its standard
        deviation is below 1e-13 of its mean.
        """
        involved = self.basis.indices.T > 0
        return self._share(involved & (involved.sum(axis=0) == 1))

    @property
    def sobol_total(self) -> Array:
        """Each input's share with all its interactions, of shape ``(J, *shape)``."""
        return self._share(self.basis.indices.T > 0)

    def sobol_index(self, inputs: int | Iterable[int]) -> Any:
        """The share of the terms that involve exactly these inputs, counted from 0."""
        involved = self.basis.indices > 0
        listed = inputs if isinstance(inputs, Iterable) else [inputs]
        chosen = [as_count(r, "Each input", 0) for r in listed]
        if not chosen or max(chosen) >= involved.shape[1]:
            raise ValueError(f"inputs must be some of 0 to {involved.shape[1] - 1}, got {chosen}.")
        pattern = np.isin(np.arange(involved.shape[1]), chosen)
        return _unwrap(self._share(np.all(involved == pattern, axis=1)))

    def __call__(self, points: ArrayLike) -> Array:
        """The values, of shape ``(n, *shape)``, at points of shape (n, J)."""
        points = as_points(points, "points", len(self.basis.distributions), self.basis._names)
        size = self.coefficients[0].size
        require_memory(len(points) * size, f"Holding {len(points):,} values", "Work in batches.")
        values = np.empty((len(points), *self.shape))
        basis, coefficients = self.basis, self.coefficients
        used = np.union1d(0, np.flatnonzero(coefficients.reshape(len(basis), -1).any(axis=1)))
        if len(points) > 1000 and len(used) < len(basis) / 2:
            basis, coefficients = basis._part(used), coefficients[used]
        # Long rows amortise the basis's loop over its terms.
        at_least = int(np.clip(2**20 // len(basis._closure), 512, 8192))
        for rows in row_blocks(len(points), len(basis), "Values", at_least):
            values[rows] = np.tensordot(basis(points[rows]), coefficients, 1)
        return values

    def sample(self, n: int, rng: Seed = None) -> Array:
        """Draw n independent values, of shape ``(n, *shape)``."""
        return self(self.basis.sample_inputs(n, rng))

    def __getitem__(self, key: Any) -> "ChaosExpansion":
        chosen = np.arange(self.coefficients[0].size).reshape(self.shape)[key]
        return replace(self, coefficients=self.coefficients.reshape(len(self.basis), -1)[:, chosen])

    __array_priority__ = 100  # so that an array leaves its product with an expansion to us

    def __add__(self, other: Any) -> "ChaosExpansion":
        if not isinstance(other, ChaosExpansion):
            constant = PolynomialBasis(self.basis.distributions, 0, self.basis.isoprobabilistic)
            other = ChaosExpansion(constant, as_array(other, "The term to add")[None])
        basis = common_basis(self.basis, other.basis)
        total = np.zeros((*np.broadcast_shapes(self.shape, other.shape), len(basis)))
        for part in self, other:
            total[..., positions(basis.indices, part.basis.indices)] += np.moveaxis(
                part.coefficients, 0, -1
            )
        return ChaosExpansion(basis, np.moveaxis(total, -1, 0))

    def __mul__(self, factor: ArrayLike) -> "ChaosExpansion":
        product = np.moveaxis(self.coefficients, 0, -1) * _fixed(factor)[..., None]
        return ChaosExpansion(self.basis, np.moveaxis(product, -1, 0))

    def __matmul__(self, matrix: Any) -> "ChaosExpansion":
        matrix = matrix if issparse(matrix) else _fixed(matrix)
        return ChaosExpansion(self.basis, np.array([term @ matrix for term in self.coefficients]))

    def __rmatmul__(self, matrix: Any) -> "ChaosExpansion":
        matrix = _fixed(matrix)
        return ChaosExpansion(self.basis, np.array([matrix @ term for term in self.coefficients]))

    def __truediv__(self, divisor: ArrayLike) -> "ChaosExpansion":
        return self * (1 / _fixed(divisor))

    def __neg__(self) -> "ChaosExpansion":
        return self * -1

    def __sub__(self, other: Any) -> "ChaosExpansion":
        return -(-self + other)

    def __rsub__(self, other: Any) -> "ChaosExpansion":
        return -self + other

    __radd__, __rmul__ = __add__, __mul__

    def __array__(self, *_: Any, **__: Any) -> Array:
        raise TypeError("An expansion is not an array. Take u.mean, u.variance or u.sample(n).")

    def _share(self, terms: NDArray[np.bool_]) -> Array:
        part, whole = np.tensordot(terms, self.coefficients**2, 1), np.asarray(self.variance)
        varies = np.sqrt(whole) > _ROUNDING * np.abs(self.mean)
        return part / np.where(varies, whole, np.inf)

    def _summary(self) -> dict[str, object]:
        moments = (
            {"shape": self.shape} if self.shape else {"mean": self.mean, "variance": self.variance}
        )
        return {**moments, "terms": len(self.basis), "tail": f"{self.tail:.2g}", **self.info}


def _fixed(factor: Any) -> Array:
    if isinstance(factor, ChaosExpansion):
        raise TypeError(
            "A product or a quotient of two expansions lies outside their basis. Expand it with "
            "uq.project(lambda x: u(x) * v(x), basis), in a basis of higher degree."
        )
    return as_array(factor, "An expansion's factor")


def _unwrap(values: Any) -> Any:
    return values if np.ndim(values) else float(values)
