"""The equations of simple and universal kriging. They need a kernel, and no sampler.

See Matheron (1963), and Chilès and Delfiner (2012).
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular
from scipy.linalg.blas import dtrsm
from scipy.linalg.lapack import dpstrf
from scipy.special import stdtrit

from uqlib._inputs import Array, Indices
from uqlib._tables import Summarised
from uqlib._threads import matrix_of_blocks
from uqlib._warnings import warn
from uqlib.inference.trend import Trend
from uqlib.kernels.base import Kernel

# An observation with less than this share of its variance unexplained follows from the others.
_REDUNDANT = 1e-11
_AGREEMENT = 1e-4  # standard deviations, within which such an observation must match them
_INCREDIBLE = 1e4  # standard deviations of an innovation


@dataclass(frozen=True, eq=False)
class Drift:
    """An unknown trend. Q R is its whitened values at the observations.

    Giving its coefficients a prior variance of `scale` as well changes no result, since they stay
    unknown. It lets an observation count where the kernel has no variance, and the trend has.
    """

    trend: Trend
    scale: float
    Q: Array
    R: Array


@dataclass(frozen=True, repr=False, eq=False)
class Posterior(Kernel):
    """The prior kernel, less what observations at `points` explain. L L^T is their covariance."""

    prior: Kernel
    points: Array
    L: Array
    drift: Drift | None = None

    def whiten(self, columns: Array) -> Array:
        """Turn misfits into innovations, which are uncorrelated and have variance one."""
        if columns.ndim == 1 or columns.size == 0:
            return _solve_lower(self.L, columns) if columns.size else columns
        return dtrsm(1.0, self.L, columns.T, side=1, lower=1, trans_a=1).T  # no transposing copy

    def parts(self, x: Array) -> tuple[Array, Array, Array]:
        """G, U and T, with a column for each point. The covariance is C - G^T G + U^T U + T^T T.

        G is the covariance of each innovation with the field, and U is what not knowing the trend
        costs. T is the trend's share of the prior.
        """
        cross = self.prior(self.points, x)
        if (drift := self.drift) is None:
            return self.whiten(cross), cross[:0], cross[:0]
        functions = drift.trend(x).T
        gains = self.whiten(cross)
        gains += drift.Q @ (drift.scale * drift.R @ functions)
        unknown = solve_triangular(drift.R, functions, trans="T") - drift.Q.T @ gains
        return gains, unknown, np.sqrt(drift.scale) * functions

    def weights(self, x: Array) -> tuple[Array, Array]:
        """What each innovation adds to the mean at x, and the kriging variance there."""
        G, U, T = self.parts(x)
        variance = self.prior.paired(x, x) - _products(G, G) + _products(U, U) + _products(T, T)
        if self.drift:
            G += self.drift.Q @ U
        return G, variance.clip(0)

    def check_points(self, points: Array) -> None:
        self.prior.check_points(points)

    def matrix(self, x: Array, y: Array) -> Array:
        G, U, T = (a.T @ b for a, b in zip(self.parts(x), self.parts(y), strict=True))
        return self.prior.matrix(x, y) - G + U + T

    def paired(self, x: Array, y: Array) -> Array:
        G, U, T = map(_products, self.parts(x), self.parts(y))
        return self.prior.paired(x, y) - G + U + T

    def __repr__(self) -> str:
        return f"{self.prior!r} given {len(self.points)} observations"


def _solve_lower(L: Array, column: Array) -> Array:
    return solve_triangular(L, column, lower=True, check_finite=False)


def _products(a: Array, b: Array) -> Array:
    return np.einsum("ij,ij->j", a, b)


@dataclass(frozen=True, repr=False, eq=False)
class LeaveOneOut(Summarised):
    """How well each observation is predicted from the others.

    Attributes
    ----------
    residuals : (m,) ndarray
        Each observation less its prediction.
    standard_errors : (m,) ndarray
        Those of the residuals, which include the observation's own error.
    """

    residuals: Array
    standard_errors: Array

    def _summary(self) -> dict[str, object]:
        errors = np.where(self.standard_errors > 0, self.standard_errors, np.inf)
        return {
            "observations": len(errors),
            "root-mean-square residual": np.sqrt(np.mean(self.residuals**2)),
            "in standard errors": np.sqrt(np.mean((self.residuals / errors) ** 2)),
        }


@dataclass(eq=False)
class Kriging:
    """One factorisation of the observations' covariance, and the innovations of their misfits."""

    posterior: Posterior
    used: Indices  # the observations that do not follow from the others, in the factor's order
    factor: Array  # its rows for the other observations, or for all if `count` is None
    innovations: Array
    fitted: Array  # a first fit of the trend, which was taken off so that a large mean cancels here
    count: int | None = None  # of all the observations; an older pickle lacks it

    @staticmethod
    def of(
        kernel: Kernel, points: Array, misfit: Array, noise_std: Array, trend: Trend | None
    ) -> "Kriging":
        F = trend.at_observations if trend else np.empty((len(points), 0))
        variances = kernel.paired(points, points)
        size = variances.mean() or 1.0
        fitted = F.T @ misfit / len(F)
        rounding = 1e-12 * np.abs(misfit)
        misfit = misfit - F @ fitted
        scale = np.sqrt((variances + noise_std**2 + size * np.sum(F**2, axis=1)).clip(1e-300))
        L, rest, used, unused = _factorise(kernel, points, np.sqrt(size) * F, scale)
        posterior = Posterior(kernel, points[used], L)
        if trend:
            drift = Drift(trend, size, *np.linalg.qr(posterior.whiten(F[used])))
            posterior = Posterior(kernel, points[used], L, drift)
        innovations = posterior.whiten(misfit[used])
        ignored = (
            np.abs(rest @ innovations - misfit[unused]) - (_AGREEMENT * scale + rounding)[unused]
        )
        if np.any(ignored > 0) or np.abs(innovations).max(initial=0) > _INCREDIBLE:
            raise ValueError(
                "The observations contradict each other or the prior: points coincide, or lie too "
                "close for so smooth a kernel, or the values are far from the prior's mean. "
                "Raise noise_std, use a rougher kernel, or check the mean and the units."
            )
        _warn_if_offset(posterior, innovations)
        return Kriging(posterior, used, rest, innovations, fitted, len(points))

    def leave_one_out(self) -> LeaveOneOut:
        """From the inverse of the covariance, as in Dubrule (1983)."""
        posterior, used = self.posterior, self.used
        inverse = root = posterior.whiten(np.eye(len(used)))
        if posterior.drift:
            root = inverse - posterior.drift.Q @ (posterior.drift.Q.T @ inverse)
        # An exact observation that is repeated is predicted exactly by its twin.
        rest = self.factor if self.count else np.delete(self.factor, used, axis=0)
        twinned = np.any(np.abs(rest @ inverse) > 0.5, axis=0)
        root, alone = root[:, ~twinned], used[~twinned]
        precision = _products(root, root)
        if np.any(needed := precision < 1e-20 * _products(inverse, inverse)[~twinned]):
            raise ValueError(
                f"Without observation {alone[needed][0]}, the others cannot determine the trend, "
                "so it cannot be left out. Use more observations, or a simpler trend."
            )
        residuals, errors = np.zeros((2, len(used) + len(rest)))
        residuals[alone], errors[alone] = self.innovations @ root / precision, precision**-0.5
        return LeaveOneOut(residuals, errors)


def _factorise(
    kernel: Kernel, points: Array, F: Array, scale: Array
) -> tuple[Array, Array, Indices, Indices]:
    """The pivoted Cholesky factor of the covariance plus F F^T, whose diagonal is scale^2.

    It returns the factor's rows for the observations that it uses, then those for the observations
    that follow from them, and then the numbers of each.
    """

    # Pivots are chosen by correlation, so that a vague observation cannot hide a sharp one.
    def correlation(i: slice, k: slice) -> Array:
        block = kernel.matrix(points[i], points[k]) + F[i] @ F[k].T
        block /= scale[i, None] * scale[k]
        return block

    shape = len(points), len(points)
    matrix = matrix_of_blocks(correlation, shape, kernel.thread_safe, upper_only=True).T
    np.fill_diagonal(matrix, scale > 1e-149)
    V, order, rank, _ = dpstrf(matrix, _REDUNDANT, lower=1, overwrite_a=1)
    order = order.astype(int) - 1
    for column in range(1, rank):
        V[:column, column] = 0
    V *= scale[order, None]
    return np.asfortranarray(V[:rank, :rank]), V[rank:, :rank].copy(), order[:rank], order[rank:]


def _warn_if_offset(posterior: Posterior, innovations: Array) -> None:
    """Test whether the values need a constant that neither the prior's mean nor the trend has."""
    ones = posterior.whiten(np.ones(len(innovations)))
    Q = posterior.drift.Q if posterior.drift else np.empty((len(ones), 0))
    new = ones - Q @ (Q.T @ ones)
    freedom = len(ones) - Q.shape[1] - 1
    if freedom < 1 or new @ new < 1e-8 * (ones @ ones):
        return
    offset = new @ innovations / (new @ new)
    rest = innovations - Q @ (Q.T @ innovations) - offset * new
    # It must stand out both by the kernel's variance and, in case that is wrong, by the data's own.
    threshold = max(3.5, -stdtrit(freedom, 1e-3) * np.sqrt(rest @ rest / freedom))
    if abs(offset) * np.linalg.norm(new) > threshold:
        warn(
            f"The values are offset by about {offset:.3g} from every mean that the prior and the "
            "trend allow, so the map and its variance may be far off. Give trend='constant', or "
            "add a column of ones to the trend."
        )
