"""Sampling with a low-rank factor, built without forming the covariance matrix."""

import numpy as np

from uqlib._inputs import Array, as_number
from uqlib._resources import counting, memory_limit, require_memory
from uqlib._warnings import warn
from uqlib.fields.field import FactorField, Mean
from uqlib.geometry.domain import Where
from uqlib.kernels.base import Kernel, KernelLike
from uqlib.kernels.validity import invalid_kernel, spot_check
from uqlib.linalg.pivoted_cholesky import pivoted_cholesky

DEFAULT_SHARE = 1e-12  # of the trace
_TRIAL_POINTS = 2000
_FOR_ROUGH_KERNELS = (
    "The kernel is too rough, or its length too short, for a low rank. Raise tol, or use "
    "uq.Hierarchical, or uq.CirculantEmbedding on a Grid."
)


class PivotedCholesky(FactorField):
    r"""The field :math:`Z = \mu + V\xi` with a factor of low rank, for smooth kernels.

    Each step adds a column to V, for the point with the most variance still unexplained. The
    matrix is never formed: for N points and rank J, set-up takes O(NJ²) time and O(NJ) memory, and
    a realisation O(NJ). Repeated points and singular matrices do no harm.

    The method and its stopping rule are those of Harbrecht, Peters and Schneider (2012).

    Parameters
    ----------
    kernel, where, mean
        As for :class:`GaussianField`.
    tol : float, optional
        A bound on the trace of :math:`C - VV^T`, which is a sum over all N points. The default is
        :math:`10^{-12}` times the trace of C. If rounding puts it out of reach, there is a warning.

    Attributes
    ----------
    rank : int
        The number J of columns, which is also ``noise_size``.
    pivots : (J,) ndarray
        The chosen points, in order, as indices into ``points``. The covariance is exact there.
    error : float
        The trace of :math:`C - VV^T`. It is the mean-square error summed over the points, and it
        bounds that matrix's entries, its 2-norm and its Frobenius norm.

    Examples
    --------
    >>> field = uq.PivotedCholesky(uq.SquaredExponential(0.5), uq.Grid(10_001), tol=1e-6)
    >>> field.rank, field.error < 1e-6
    (9, True)
    >>> field.points[field.pivots[:3], 0]
    array([0. , 1. , 0.5])
    """

    def __init__(
        self, kernel: KernelLike, where: Where, tol: float | None = None, *, mean: Mean = 0.0
    ) -> None:
        super().__init__(kernel, where, mean=mean)
        size = len(self.points)
        tol = None if tol is None else as_number(tol, "tol", above=0)
        spot_check(self.kernel, self.points)
        if size > 10 * _TRIAL_POINTS:
            self._forecast(tol)
        affordable = max(memory_limit() // (16 * size), 1)  # half of the memory
        self._factor, pivots, self.error = factorise(self.kernel, self.points, tol, affordable)
        self.pivots = np.array(pivots, dtype=int)
        self.rank = self.noise_size = len(pivots)
        stopped = f"PivotedCholesky stopped at rank {self.rank:,} with error {self.error:.3g}"
        if self.rank == affordable:
            warn(f"{stopped}, for lack of memory. {_FOR_ROUGH_KERNELS}")
        elif self.rank == 0 < self.error:
            warn(f"{stopped}: tol is absolute, and exceeds the trace.")
        elif tol is not None and self.error > tol:
            warn(f"{stopped}, which is rounding error. Raise tol.")

    def _forecast(self, tol: float | None) -> None:
        """Learn in a second, from a sample of the points, what could take hours to find out."""
        size = len(self.points)
        share = None if tol is None else tol * _TRIAL_POINTS / size
        rank = trial_rank(self.kernel, self.points, share, _TRIAL_POINTS)
        task = f"A factor of rank {rank:,} or more on {size:,} points"
        require_memory(2 * rank * size, task, _FOR_ROUGH_KERNELS)
        if rank > 0.9 * _TRIAL_POINTS:
            warn(f"{task} will be slow. {_FOR_ROUGH_KERNELS}", UserWarning)


def factorise(
    kernel: Kernel, points: Array, tol: float | None, max_rank: int
) -> tuple[Array, list[int], float]:
    """The factor, the pivots and the trace of the remainder."""
    variances = kernel.paired(points, points)
    tol = DEFAULT_SHARE * variances.sum() if tol is None else tol
    with counting("Pivots", lambda p: kernel.matrix(points[[p]], points)[0]) as column:
        factor, pivots, remainder = pivoted_cholesky(variances, column, tol, max_rank)
    if remainder.min() < -1e-8 * np.abs(variances).max():
        raise invalid_kernel(kernel, "not positive semi-definite on these points")
    return factor, pivots, float(remainder.clip(0).sum())


def trial_rank(kernel: Kernel, points: Array, tol: float | None, max_rank: int) -> int:
    """The rank for a fixed random sample of the points. All of them need about that, or more."""
    chosen = np.random.default_rng(0).permutation(len(points))[:_TRIAL_POINTS]
    return len(factorise(kernel, points[chosen], tol, max_rank)[1])
