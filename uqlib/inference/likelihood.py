"""The likelihood of a kernel's parameters, and its gradient."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import solve_triangular
from scipy.linalg.lapack import dpotrf, dpotri
from scipy.spatial.distance import cdist

from uqlib._inputs import Array, Indices
from uqlib._resources import row_blocks
from uqlib._threads import matrix_of_blocks
from uqlib.inference.parameters import SIZE, Parameters
from uqlib.kernels.base import Kernel
from uqlib.kernels.stationary import StationaryKernel

SINGULAR = 1e12  # This is the cost of parameters whose matrix cannot be factorised.
_STEP = 1e-6  # This is the step of a finite difference, in a logarithm or an angle.


def profile_likelihood(F: Array, y: Array, C: Array, noise: Any) -> tuple[Array, float]:
    """The most likely coefficients of the columns of F, and the log-likelihood with them."""
    L = _factor(C.copy(), noise)
    if L is None:
        return np.full(F.shape[1], math.nan), -math.inf
    weights, residual = _least_squares(L, F, y)
    return weights, _log_density(L, residual)


def _factor(C: Array, noise: Any) -> Array | None:
    """The Cholesky factor of C plus the noise, if it has one. It overwrites C's upper triangle."""
    least = 1e-13 * C[0, 0]
    C[np.diag_indices(len(C))] += noise**2
    L, failed = dpotrf(C.T, lower=True, overwrite_a=True)
    return None if failed or L.diagonal().min() ** 2 < least else L


def _least_squares(L: Array, F: Array, y: Array) -> tuple[Array, Array]:
    """The trend's coefficients, and the residual times the inverse of L."""
    whitened = solve_triangular(L, np.column_stack([F, y]), lower=True, check_finite=False)
    weights = np.linalg.lstsq(whitened[:, :-1], whitened[:, -1])[0]
    return weights, whitened[:, -1] - whitened[:, :-1] @ weights


def _log_density(L: Array, residual: Array) -> float:
    constant = len(L) * math.log(2 * math.pi)
    return float(-(residual @ residual + constant) / 2 - np.log(L.diagonal()).sum())


@dataclass(frozen=True)
class Likelihood:
    """A cost to minimise: minus the log-likelihood for each observation, in the data's own units.

    Its numbers are the kernel's, and then the logarithm of the noise, unless that is given. If it
    is not, the best common factor of the field and the noise has a closed form, and the cost is
    that with this factor. A search then has no narrow valley of length against variance to follow.
    """

    parameters: Parameters
    points: Array
    values: Array
    F: Array  # the trend's functions at the points
    noise_std: Array | None

    def of_rows(self, rows: Indices) -> "Likelihood":
        """That of some of the observations."""
        noise = None if self.noise_std is None else self.noise_std[rows]
        return Likelihood(
            self.parameters, self.points[rows], self.values[rows], self.F[rows], noise
        )

    def candidate(self, numbers: Array) -> tuple[Kernel, Any]:
        """The kernel and the noise that these numbers stand for."""
        kernel = self.parameters.kernel_at(numbers[: len(self.parameters.kinds)])
        fitted = self.parameters.std * math.exp(numbers[-1])
        return kernel, fitted if self.noise_std is None else self.noise_std

    def at_best_scale(self, numbers: Array) -> Array:
        """The numbers with that common factor put in."""
        residual = self._solve(*self.candidate(numbers))[2]
        is_size = np.append(self.parameters.kinds == SIZE, True)[: len(numbers)]
        return numbers + is_size * math.log(self._scale(residual))

    def cost(self, numbers: Array) -> float:
        return self._solve(*self.candidate(numbers))[0]

    def cost_and_gradient(self, numbers: Array) -> tuple[float, Array]:
        """A change dK of the covariance K changes minus the log-likelihood by trace(W dK) / 2.

        Here W = K^-1 - a a^T, and a is K^-1 times the residual. The trend is already at its
        optimum, so its own change has no effect.
        """
        kernel, noise = self.candidate(numbers)
        cost, L, residual = self._solve(kernel, noise)
        if L is None:
            return cost, np.zeros(len(numbers))
        a = solve_triangular(L, residual, lower=True, trans="T", check_finite=False)
        a /= self._scale(residual)
        inverse = dpotri(L, lower=True, overwrite_c=True)[0].T
        gradient = np.zeros(len(numbers))
        count = len(self.parameters.kinds)
        if self.noise_std is None:
            gradient[-1] = 2 * noise**2 * (inverse.trace() - a @ a)
        # Both matrices are symmetric, so only their upper triangles are visited.
        for rows in row_blocks(len(a), 2 * len(a), "Gradient"):
            later = slice(rows.start, None)
            W = 2 * np.triu(inverse[rows, later] - np.outer(a[rows], a[later]))
            W[np.diag_indices(len(W))] /= 2
            x, y = self.points[rows], self.points[later]
            gradient[:count] += self._traces(numbers, kernel, W, x, y)
        return cost, gradient / (2 * len(a))

    def _solve(self, kernel: Kernel, noise: Any) -> tuple[float, Array | None, Array]:
        x = self.points
        shape = len(x), len(x)
        C = matrix_of_blocks(lambda i, k: kernel.matrix(x[i], x[k]), shape, True, upper_only=True)
        if (L := _factor(C, noise)) is None:
            return SINGULAR, None, self.values
        residual = _least_squares(L, self.F, self.values)[1]
        scale = self._scale(residual)
        cost = -_log_density(L, residual / scale) / len(x) + math.log(scale / self.parameters.std)
        return min(cost, SINGULAR), L, residual

    def _scale(self, residual: Array) -> float:
        return math.sqrt(np.mean(residual**2)) if self.noise_std is None else 1.0

    def _traces(self, numbers: Array, kernel: Kernel, W: Array, x: Array, y: Array) -> Array:
        """For each of the kernel's numbers, the sum of W times the derivative of C(x, y)."""
        if isinstance(kernel, StationaryKernel) and kernel.angle is None and kernel._norm == 2:
            return _traces_of_one_family(kernel, W, x, y)
        C = kernel.matrix(x, y)
        steps = _STEP * np.eye(len(self.parameters.kinds), len(numbers))
        changes = (self.candidate(numbers + step)[0].matrix(x, y) - C for step in steps)
        return np.array([np.vdot(W, change) for change in changes]) / _STEP


def _traces_of_one_family(kernel: StationaryKernel, W: Array, x: Array, y: Array) -> Array:
    """The same for C = variance * c(r), where one slope of c serves all the lengths."""
    x, y = ((points - x[0]) / kernel.length for points in (x, y))
    squares = cdist(x, y, "sqeuclidean")
    r = np.sqrt(squares)
    c = kernel._correlation(r)
    # This is W times the derivative with respect to the logarithm of one common length.
    S = W * (kernel._correlation(r * (1 - _STEP)) - c)
    if np.ndim(kernel.length) == 0:
        by_length = [S.sum()]
    else:
        # Each axis has its share of r^2.
        S /= squares + 1e-300
        by_length = [
            np.vdot(S, np.subtract.outer(u, v) ** 2) for u, v in zip(x.T, y.T, strict=True)
        ]
    return kernel.variance * np.append(np.divide(by_length, _STEP), 2 * np.vdot(W, c))
