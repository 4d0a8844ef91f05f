"""Sampling at scattered points with a hierarchical factor of the covariance matrix."""

import numpy as np
from scipy.spatial import KDTree

from uqlib._inputs import Array, Indices, as_number
from uqlib._resources import progress, require_memory
from uqlib._threads import one_blas_thread
from uqlib._warnings import warn
from uqlib.fields.field import Mean
from uqlib.generators.probed import ProbedField, add_rows
from uqlib.geometry.domain import Where
from uqlib.kernels.base import KernelLike
from uqlib.kernels.validity import invalid_kernel, spot_check
from uqlib.linalg.hierarchical import LEAF_SIZE, HierarchicalFactor, Skeletoniser

_ATTEMPTS = 3
_LEAST_TOL = 1e-11
_ROUNDING = 1e-15


class Hierarchical(ProbedField):
    r"""A field at many scattered points, for kernels too rough for a low rank.

    The points are halved again and again. Each cluster's covariance with all other points has low
    rank, so a few *skeleton* points can stand for it, and the others are eliminated. The result is
    a factor V of a hierarchically semi-separable (HSS) matrix close to C. To keep that matrix
    positive definite, each elimination adds a variance of up to ``tol / 50``, counted in ``error``.

    In two dimensions a skeleton holds at most O(√N) of the N points, so set-up takes at most
    O(N^1.5) time, and memory and a realisation O(N log N). In one, all are O(N). In three they are
    up to O(N²) and O(N^(4/3)). A kernel with kinks away from lag zero, such as
    :class:`SeparableExponential`, compresses badly.

    The method is a form of recursive skeletonisation, as in Minden et al. (2017).

    Parameters
    ----------
    kernel, where, mean
        As for :class:`GaussianField`.
    tol : float
        The largest error allowed in an entry of the covariance matrix, as a share of the largest
        variance. The factor is rebuilt with more care until its measured error meets this, and
        there is a warning if three attempts do not.

    Attributes
    ----------
    error : float
        The largest error in an entry of the covariance matrix. Beyond 500 points it is an estimate:
        twice the largest in about 200 columns, chosen to find it.

    Examples
    --------
    >>> points = np.random.default_rng(0).random((3000, 2))
    >>> field = uq.Hierarchical(uq.Exponential(0.2), points, tol=1e-3)
    >>> field.error < 1e-3, field.sample(5, rng=0).shape
    (True, (5, 3000))
    """

    def __init__(
        self, kernel: KernelLike, where: Where, tol: float = 1e-3, *, mean: Mean = 0.0
    ) -> None:
        super().__init__(kernel, where, mean=mean)
        tol, size = as_number(tol, "tol", _LEAST_TOL, 1), len(self.points)
        require_memory(200 * size, f"A hierarchical matrix of {size:,} points", "Use fewer.")
        spot_check(self.kernel, self.points)
        points, twin = np.unique(self.points, axis=0, return_inverse=True)
        self._twin, self.noise_size = twin.ravel(), len(points)
        variance = self.kernel.paired(points, points).max() or np.finfo(float).tiny
        # Errors add up over the levels of the tree, so each gets a small share.
        builder = _Supervised(
            lambda i, k: self.kernel(points[i], points[k]),
            points / np.asarray(self.kernel.axis_lengths),
            threshold=tol * variance / 10,
            jitter=tol * variance / 50,
            sampling=2,
        )
        for _ in range(_ATTEMPTS):
            self._factorise(builder, _ROUNDING * variance)
            self.error = self._measure_error()
            if self.error <= tol * variance:
                return
            builder.threshold /= 10
            builder.jitter /= 3
            builder.sampling *= 3
        warn(
            f"Hierarchical reached the error {self.error:.3g}, where tol asks for "
            f"{tol * variance:.3g}. Raise tol, or use uq.PivotedCholesky or uq.Cholesky.",
        )

    def _factorise(self, builder: Skeletoniser, rounding: float) -> None:
        """A smooth kernel has little variance to spare, but a lower threshold costs it little."""
        while True:
            try:
                self._factor = builder.factorise()
                return
            except np.linalg.LinAlgError:
                if builder.threshold <= rounding:
                    reason = (
                        "not positive semi-definite on these points to the accuracy of tol, unless "
                        "it ties distant points closely together, which this method cannot follow"
                    )
                    raise invalid_kernel(self.kernel, reason) from None
                builder.threshold = max(builder.threshold / 30, rounding)
                builder.sampling *= 2

    def _suspects(self) -> Indices:
        """Points from the most isolated down, whose few correlations random columns would miss."""
        by_isolation = np.argsort(-KDTree(self.points).query(self.points, [4])[0][:, 0])
        return by_isolation[np.geomspace(1, len(by_isolation), 128).astype(int) - 1]

    def _fluctuation(self, xi: Array) -> Array:
        return self._factor.multiply(xi.T)[self._twin].T

    def _transposed(self, values: Array) -> Array:
        return self._factor.multiply_transposed(add_rows(values, self._twin, self.noise_size)).T


class _Supervised(Skeletoniser):
    """The same algorithm, with a progress bar and a watch on its memory."""

    def factorise(self) -> HierarchicalFactor:
        self.numbers = 0
        # On blocks this small, the thread pools of NumPy and SciPy only get in each other's way.
        with one_blas_thread(), progress("Hierarchical matrix", len(self.points)) as self.bar:
            return super().factorise()

    def reduce(self, cluster: Indices, outside: Indices) -> tuple[Indices, Array]:
        if len(cluster) <= LEAF_SIZE:
            self.bar.update(len(cluster))
        return super().reduce(cluster, outside)

    def compress(self, cluster: Indices, inner: Array, outside: Indices) -> tuple[Indices, Array]:
        require_memory(
            self.numbers + len(cluster) * (6 * len(cluster) + 3 * len(outside)),
            f"A hierarchical matrix of {len(self.points):,} points with a block of "
            f"{len(cluster):,}",
            "Raise tol, or use fewer points.",
        )
        result = super().compress(cluster, inner, outside)
        self.numbers += self.steps[-1].factor.size + 2 * self.steps[-1].weights.size
        return result
