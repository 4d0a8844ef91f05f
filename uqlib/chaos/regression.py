"""Chaos coefficients from runs that one already has."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import qr, solve_triangular
from scipy.linalg.lapack import dtrtri

from uqlib._inputs import Array, as_array, as_points
from uqlib._resources import row_blocks
from uqlib._threads import one_blas_thread
from uqlib._warnings import warn
from uqlib.chaos.basis import PolynomialBasis, as_basis
from uqlib.chaos.distributions import describe
from uqlib.chaos.expansion import ChaosExpansion
from uqlib.linalg.least_angle import least_angle_order

_POOR = 0.25  # of the variance, left unexplained: Sobol indices may then be out by as much
_SINGULAR = 1e-10  # a column's part outside the earlier ones, over the largest such
_ROUNDING = 1e-14  # of a value: a smaller residual is no reason for another term
_CHANCE = 6  # standard errors of a correlation between two inputs


def regress(
    points: ArrayLike, values: ArrayLike, basis: PolynomialBasis, sparse: bool = False
) -> ChaosExpansion:
    r"""Fit an expansion to a table of runs, by least squares.

    The result's ``info["leave_one_out"]`` is the mean square of each run's residual, when the
    coefficients are fitted without that run, over the values' variance. For array values it is the
    largest over the components. There is a warning if, with a correction for few runs, it is above
    0.25. A sparse fit chose its terms on the same runs, so its figure is on the low side.

    For the sparse method and the correction, see Blatman and Sudret (2011).

    Parameters
    ----------
    points : (n, J) array_like
        The runs' inputs, with columns in the order of the basis's distributions. They should be a
        sample from those, or be spread like one.
    values : (n, ...) array_like
        The runs' outputs. A row that is repeated counts once, and other runs at one point are
        averaged and left out together.
    basis : PolynomialBasis
        Without ``sparse`` it should have at most half as many terms as there are runs.
    sparse : bool
        Keep only some terms, so that the basis may have more than there are runs. Least angle
        regression orders them, and the corrected error says where to stop. Each component gets its
        own, at O(n²P) each for P terms.

    Examples
    --------
    >>> from scipy import stats
    >>> basis = uq.PolynomialBasis([stats.norm()] * 8, degree=3)
    >>> x = basis.sample_inputs(60, rng=0)
    >>> u = uq.regress(x, 2 + x[:, 0] * x[:, 7], basis, sparse=True)
    >>> len(basis), round(u.mean, 9), round(u.variance, 9), u.info["leave_one_out"] < 1e-20
    (165, 2.0, 1.0, True)
    """
    basis = as_basis(basis)
    points, values = (
        as_points(points, "points", len(basis.distributions)),
        as_array(values, "values"),
    )
    if values.shape[:1] != (len(points),) or values.size == 0:
        raise ValueError(
            f"values must have a row for each of the {len(points)} points, got shape "
            f"{values.shape}."
        )
    shape = values.shape[1:]
    points, values, roots = _distinct_runs(points, values.reshape(len(points), -1))
    _check_design(points, basis, sparse)
    # Measured from one of its values, a constant has no other term, and a large mean no effect.
    Psi, Y = basis(points) * roots[:, None], (values - values[0]) * roots[:, None]
    floors = (_ROUNDING * np.abs(values).max(axis=0)) ** 2
    with one_blas_thread():
        coefficients, squares, factors = (sparse_least_squares if sparse else least_squares)(
            Psi, Y, floors
        )
    coefficients[0] += values[0]
    variances = np.var(values, axis=0) * np.mean(roots**2)
    errors = squares / np.where(variances > floors, variances, np.inf)
    if not np.max(errors * factors) <= _POOR:
        warn(
            f"These {len(points)} runs cannot support the fit: at new inputs it is likely to miss "
            f"about {np.max(errors * factors):.2g} of the variance. With few runs for the basis, "
            f"{'add runs' if sparse else 'lower the degree or pass sparse=True'}; with many, raise "
            "the degree. Check too that the points are spread as the distributions say.",
        )
    info = {"runs": len(points), "leave_one_out": float(errors.max())}
    return ChaosExpansion(basis, coefficients.reshape(len(basis), *shape), info)


def least_squares(Psi: Array, Y: Array, _: Array) -> tuple[Array, Array, Array]:
    """The coefficients, the mean squares of the left-out residuals, and their correction."""
    Q, R = qr(Psi, mode="economic")
    if np.abs(R.diagonal()).min() < _SINGULAR * np.abs(R.diagonal()).max():
        raise ValueError(
            "The runs cannot tell some of the basis's polynomials apart. Some inputs move "
            "together, or only one at a time, or cover little of their distributions. Lower the "
            "degree, or use runs that are spread at random."
        )
    leverages, projected = np.sum(Q**2, axis=1), Q.T @ Y
    left_out = (Y - Q @ projected) / (1 - leverages).clip(1e-15)[:, None]
    return solve_triangular(R, projected), np.mean(left_out**2, axis=0), _corrections(R, len(Y))[-1]


def sparse_least_squares(Psi: Array, Y: Array, floors: Array) -> tuple[Array, Array, Array]:
    """The same, for the best of the fits to the first 1, 2, 3, ... terms in each one's order."""
    (n, terms), columns = Psi.shape, np.ascontiguousarray(Psi.T)
    coefficients, (squares, factors) = np.zeros((terms, Y.shape[1])), np.empty((2, Y.shape[1]))
    for block in row_blocks(Y.shape[1], Psi.size, "Components"):
        for j in range(block.start, block.stop):
            order = least_angle_order(columns, Y[:, j], min(n - 1, terms))
            Q, R = qr(Psi[:, order], mode="economic")
            projected = Y[:, j] @ Q
            residuals = Y[:, [j]] - np.cumsum(Q * projected, axis=1)
            means = np.mean((residuals / (1 - np.cumsum(Q**2, axis=1)).clip(1e-15)) ** 2, axis=0)
            corrections = _corrections(R, n)
            k = int(np.argmin(np.maximum(means, floors[j]) * corrections)) + 1
            coefficients[order[:k], j] = solve_triangular(R[:k, :k], projected[:k])
            squares[j], factors[j] = means[k - 1], corrections[k - 1]
    return coefficients, squares, factors


def _corrections(R: Array, n: int) -> Array:
    """For the first k columns, n / (n - k) times one plus the trace of their inverse Gram matrix.

    That trace is how much the fit magnifies residuals into errors under the inputs' own laws.
    """
    traces = np.cumsum(np.sum(dtrtri(R)[0] ** 2, axis=0))
    return n / (n - np.arange(1, len(R) + 1)) * (1 + traces)


def _distinct_runs(points: Array, values: Array) -> tuple[Array, Array, Array]:
    """Each point once, its mean value, and the root of the number of different values there."""
    distinct, group = np.unique(points, axis=0, return_inverse=True)
    if len(distinct) == len(points):
        return points, values, np.ones(len(points))
    rows = np.unique(np.c_[group.ravel(), values], axis=0)
    _, starts, counts = np.unique(rows[:, 0], return_index=True, return_counts=True)
    return distinct, np.add.reduceat(rows[:, 1:], starts) / counts[:, None], np.sqrt(counts)


def _check_design(points: Array, basis: PolynomialBasis, sparse: bool) -> None:
    mend = "Add runs" if sparse else "Add runs, lower the degree, or pass sparse=True"
    if len(points) <= (2 if sparse else len(basis)):
        raise ValueError(
            f"There are {len(points)} runs at different points, which is too few to fit and test "
            f"{len(basis):,} terms. {mend}."
        )
    degrees = basis.indices.max(axis=0)
    for r, (law, x) in enumerate(zip(basis.distributions, points.T, strict=True)):
        count, (low, high) = len(np.unique(x)), law.support()
        if count <= degrees[r] and count < len(points):
            raise ValueError(
                f"Input {r} {'is constant' if count == 1 else f'takes only {count} values'} in "
                f"these runs, so they say nothing of its polynomial of degree {count}. Leave the "
                "input out, or lower its degree."
            )
        slack = 1e-6 * np.ptp(x) + 1e-7 * np.abs(x).max()  # a table's values are often rounded
        if x.min() < low - slack or x.max() > high + slack:
            warn(
                f"Input {r} runs from {x.min():g} to {x.max():g}, which {describe(law)} does not "
                "allow. Check the order of the columns, and note that stats.uniform takes the "
                "lower end and the width.",
            )
    used = np.flatnonzero(degrees)
    together = (
        np.abs(np.triu(np.atleast_2d(np.corrcoef(points[:, used].T)), 1))
        if len(used) > 1
        else np.zeros(1)
    )
    if together.max() > min(_CHANCE / np.sqrt(len(points)), 0.999):
        first, second = used[list(np.unravel_index(together.argmax(), together.shape))]
        warn(
            f"Inputs {first} and {second} have a correlation of size {together.max():.2f} in these "
            "runs. The expansion's mean, variance and indices are for independent inputs.",
        )
