"""Choose a generator for a kernel and a domain."""

from collections.abc import Callable
from functools import cached_property, partial

from uqlib._inputs import Array, as_number
from uqlib._resources import Unsuitable
from uqlib.fields.field import GaussianField, Mean
from uqlib.fields.markov import MarkovProcess
from uqlib.generators.cholesky import Cholesky
from uqlib.generators.circulant import CirculantEmbedding
from uqlib.generators.eigen import Eigen
from uqlib.generators.hierarchical import Hierarchical
from uqlib.generators.pivoted_cholesky import PivotedCholesky, trial_rank
from uqlib.geometry.domain import Where, points_of
from uqlib.geometry.grid import Grid
from uqlib.kernels.base import KernelLike, as_kernel
from uqlib.kernels.validity import spot_check

_LOW_RANK = 500
# Up to these sizes, the dense methods take a few seconds and under a gigabyte.
_CHOLESKY_POINTS = 8000
_EIGEN_POINTS = 3000


def gaussian_field(
    kernel: KernelLike, where: Where, *, tol: float = 1e-3, mean: Mean = 0.0
) -> GaussianField:
    """The first generator in this list that applies. Its ``repr`` says which, and why.

    1. :class:`MarkovProcess`, for a Markov kernel on a line.
    2. :class:`CirculantEmbedding`, on a grid, if about 8 times the smallest embedding suffices.
    3. :class:`PivotedCholesky`, if a rank below 500, and a quarter of the points, reaches rounding.
    4. :class:`Cholesky` up to 8,000 points, or :class:`Eigen` up to 3,000 if that breaks down.
    5. :class:`CirculantEmbedding` with all the padding that it allows.
    6. :class:`Hierarchical`.

    All but the last are exact up to rounding. :class:`WhittleMatern` is never chosen, because its
    error depends on the mesh.

    Parameters
    ----------
    kernel, where, mean
        As for :class:`GaussianField`.
    tol : float
        As for :class:`Hierarchical`, which alone uses it.

    Examples
    --------
    >>> field = uq.gaussian_field(uq.Exponential(0.1), uq.Grid((200, 200)))
    >>> field  # doctest: +ELLIPSIS
    CirculantEmbedding(..., error=0, chosen because=the points form a grid and ...)
    """
    tol = as_number(tol, "tol", 0, 1)
    points = points_of(where)
    (size, dim), on_grid = points.shape, isinstance(where, Grid)
    by_fft = "the points form a grid and the field or its increments are stationary"
    dense = f"no faster exact method applies, and a matrix of {size:,} points is affordable"
    candidates: list[tuple[bool, Callable[..., GaussianField], str]] = [
        (dim == 1, MarkovProcess, "the process is Markov, so a recursion is exact"),
        (on_grid, partial(CirculantEmbedding, limit=8 * 2**dim * size), by_fft),
        (True, partial(_low_rank, points), "the kernel is so smooth that a low rank suffices"),
        (size <= _CHOLESKY_POINTS, Cholesky, dense),
        (size <= _EIGEN_POINTS, Eigen, f"{dense}, but too near singular for Cholesky"),
        (on_grid, CirculantEmbedding, f"{by_fft}, though it takes much padding"),
    ]
    for applies, generator, reason in candidates:
        try:
            if applies:
                return _explained(generator(kernel, where, mean=mean), reason)
        except Unsuitable:
            continue
    reason = f"no exact method is affordable for this kernel on {size:,} points"
    return _explained(Hierarchical(kernel, where, tol, mean=mean), reason)


class Deferred(GaussianField):
    """A field that waits to choose its generator until a realisation is needed."""

    def _warn_if_transposed(self) -> None:
        """The observations confirm the dimension."""

    @cached_property
    def _chosen(self) -> GaussianField:
        return gaussian_field(self.kernel, self.grid_or_points)

    @cached_property
    def noise_size(self) -> int:  # type: ignore[override]
        return self._chosen.noise_size

    @cached_property
    def error(self) -> float:  # type: ignore[override]
        return self._chosen.error

    def _fluctuation(self, xi: Array) -> Array:
        return self._chosen._fluctuation(xi)

    def _covariance(self) -> Array:
        return self._chosen._covariance()


def _explained(field: GaussianField, reason: str) -> GaussianField:
    field.chosen_because = reason
    return field


def _low_rank(points: Array, kernel: KernelLike, where: Where, mean: Mean) -> GaussianField:
    checked, limit = as_kernel(kernel, points), min(_LOW_RANK, len(points) // 4)
    spot_check(checked, points)
    if trial_rank(checked, points, None, limit) >= limit:
        raise Unsuitable
    return PivotedCholesky(kernel, where, mean=mean)
