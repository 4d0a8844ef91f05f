"""Chaos coefficients from runs that one already has."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import qr, solve_triangular
from scipy.linalg.lapack import dtrtri

from uqlib._frames import column_names, warn_if_rows_differ
from uqlib._inputs import Array, Indices, as_array, as_points
from uqlib._resources import row_blocks
from uqlib._threads import one_blas_thread
from uqlib._warnings import warn
from uqlib.chaos.basis import PolynomialBasis, as_basis, with_names
from uqlib.chaos.design import check_design, related_runs
from uqlib.chaos.expansion import ChaosExpansion
from uqlib.linalg.least_angle import least_angle_order

_POOR = 0.25  # of the variance, left unexplained
_SINGULAR = 1e-10  # a column's part outside the earlier ones, over the largest such
_ROUNDING = 1e-14  # of a value: a smaller residual is no reason for another term
_FOLDS = 10


def regress(
    points: ArrayLike, values: ArrayLike, basis: PolynomialBasis, sparse: bool = False
) -> ChaosExpansion:
    r"""Fit an expansion to a table of runs, by least squares.

    The result's ``info["leave_one_out"]`` is the mean square of each run's residual, when the
    coefficients are fitted without that run, over the values' variance. For array values it is the
    largest over the components. There is a warning if, with a correction for few runs, it is above
    0.25. A sparse fit chose its terms on the same runs, so its figure is on the low side. Runs that
    share inputs, as in a Saltelli or a Morris design, predict each other too well. They are left
    out together, by fitting ten times more.

    ``info["sobol_error"]`` says how far to trust the Sobol indices. A fit that misses a share e of
    the variance has every index right to within √e, so even e = 0.01 allows 0.1. The indices are
    usually several times closer than that. Here e is the corrected error or, for a sparse fit to
    under 100 runs, that of ten fits to nine tenths of them. It is measured where the runs are,
    so it is an estimate and no guarantee.

    For the sparse method and the correction, see Blatman and Sudret (2011).

    Parameters
    ----------
    points : (n, J) array_like
        The runs' inputs, with columns in the order of the basis's distributions. They need not be a
        random sample, but must cover those distributions. There is a warning if an input leaves
        part of its range empty, if two never vary together, or if their correlation is above 6/√n.
        Nothing can show what happens between the few levels of a grid, or in a region from which
        runs were dropped for their outputs. The result remembers the columns of a data frame.
    values : (n, ...) array_like
        The runs' outputs, in the same order. Every row counts, even one that is repeated. Runs at
        one point are averaged and left out together, so the fit and its error are those of the mean
        output there.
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
    warn_if_rows_differ(points, values=values)
    names = column_names(points)
    points = as_points(points, "points", len(as_basis(basis).distributions), basis._names)
    basis = with_names(basis, names)
    values = as_array(values, "values")
    if values.shape[:1] != (len(points),) or values.size == 0:
        raise ValueError(
            f"values must have a row for each of the {len(points)} points, got shape "
            f"{values.shape}."
        )
    shape = values.shape[1:]
    points, values, weights = _distinct_runs(points, values.reshape(len(points), -1))
    groups = related_runs(points)
    shows_interactions = check_design(points, weights, groups, basis, sparse)

    # Measured from one of its values, a constant has no other term, and a large mean no effect.
    roots = np.sqrt(weights)[:, None]
    Psi = basis(points) * roots
    Y = (values - values[0]) * roots
    sizes = np.abs(Psi).max(axis=0)
    if sparse and shows_interactions and sizes.min() < _SINGULAR:
        shows_interactions = False
        warn(
            f"The term of degrees {basis.indices[sizes.argmin()]} is zero at every run, so the fit "
            "cannot tell whether the model has it. Add runs that are spread at random."
        )
    floors = (_ROUNDING * np.abs(values).max(axis=0)) ** 2
    fit = sparse_least_squares if sparse else least_squares
    with one_blas_thread():
        coefficients, squares, factors = fit(Psi, Y, floors)
        if groups is not None:
            squares = np.maximum(squares, _cross_validate(Psi, Y, floors, groups, sparse))
    coefficients[0] += values[0]

    # Many repeats of one extreme point would inflate the variance, and so flatter the error.
    weighted = weights @ (values - weights @ values / len(weights)) ** 2 / len(weights)
    variances = np.minimum(weighted, np.var(values, axis=0))
    variances[variances <= floors] = np.inf
    errors = squares / variances
    if not np.max(errors * factors) <= _POOR:
        warn(
            f"These {len(points)} runs cannot support the fit: at new inputs it is likely to miss "
            f"about {np.max(errors * factors):.2g} of the variance. With few runs for the basis, "
            f"{'add runs' if sparse else 'lower the degree or pass sparse=True'}; with many, raise "
            "the degree. Check too that the points are spread as the distributions say.",
        )
    missed = np.max(errors * factors) if shows_interactions else 1.0
    if sparse and 5 < len(points) < 100 and groups is None:
        # With few runs, the choice of terms flatters most. So repeat it for the worst component.
        j = [errors.argmax()]
        again = _cross_validate(Psi, Y[:, j], floors[j], np.arange(len(points)), sparse)
        missed = max(missed, (again / variances[j]).item())
    # A design that is wider than the laws has more variance than they do, and would flatter too.
    wider = variances / np.maximum(np.sum(coefficients[1:] ** 2, axis=0), floors + 1e-300)
    bound = float(min(missed * np.max(wider, where=np.isfinite(variances), initial=1), 1)) ** 0.5
    info = {"runs": len(points), "leave_one_out": float(errors.max()), "sobol_error": bound}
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


def _cross_validate(Psi: Array, Y: Array, floors: Array, groups: Indices, sparse: bool) -> Array:
    """The mean square of the residuals, when each group is predicted by a fit that lacks it."""
    squares = np.zeros(Y.shape[1])
    for fold in np.unique(groups % _FOLDS):
        out = groups % _FOLDS == fold
        if sparse:
            coefficients = sparse_least_squares(Psi[~out], Y[~out], floors)[0]
        else:  # These fewer runs may not determine every term.
            coefficients = np.linalg.lstsq(Psi[~out], Y[~out])[0]
        squares += np.sum((Y[out] - Psi[out] @ coefficients) ** 2, axis=0)
    return squares / len(Y)


def _distinct_runs(points: Array, values: Array) -> tuple[Array, Array, Array]:
    """Each point once, its mean value, and its number of runs over the average such number."""
    distinct, group, counts = np.unique(points, axis=0, return_inverse=True, return_counts=True)
    if len(distinct) == len(points):
        return points, values, np.ones(len(points))
    sums = np.zeros((len(distinct), values.shape[1]))
    np.add.at(sums, group.ravel(), values - values[0])
    return distinct, values[0] + sums / counts[:, None], counts / counts.mean()
