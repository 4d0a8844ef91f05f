"""A Gaussian field is an affine map of standard normal noise."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, ClassVar, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from uqlib._frames import Names, column_names, require_same_columns
from uqlib._inputs import (
    Array,
    Seed,
    as_count,
    as_generator,
    as_output,
    as_rows,
    call_on_rows,
    read_only,
)
from uqlib._moved import Renamed
from uqlib._resources import require_memory, row_blocks
from uqlib._tables import Summarised
from uqlib._threads import share_work
from uqlib._warnings import warn
from uqlib.geometry.domain import Where, points_of
from uqlib.geometry.grid import Grid
from uqlib.kernels.base import Kernel, KernelLike, as_kernel
from uqlib.montecarlo.running.sobol import normal_rows

Mean: TypeAlias = ArrayLike | Callable[[Array], ArrayLike]


class GaussianField(Summarised, Renamed, ABC):
    r"""The base of all fields: :math:`Z = \mu + V\xi`, with :math:`\xi` standard normal.

    Each method of generating a field is a choice of :math:`V` with :math:`VV^T` equal to, or near,
    the covariance matrix.

    Parameters
    ----------
    kernel : kernel or callable
        A built-in kernel, or a function ``f(x, y)`` from (n, d) and (m, d) points to an (n, m)
        matrix, each entry of which depends only on its own two points.
    where : array_like, Grid or skfem.Mesh
        Points of shape (n, d), a grid, or a mesh, whose nodes are used. A flat array is n points
        on a line.
    mean : float, array_like or callable
        A constant, a value for each point, or a function from (n, d) points to n values.

    Attributes
    ----------
    shape : tuple of int
        The shape of one realisation: the grid's shape, or else ``(N,)``.
    mean : ndarray
        The mean, in that shape.
    noise_size : int
        How many standard normal numbers make one realisation.
    error : float
        Zero for an exact method. Otherwise the subclass says what it measures.

    Examples
    --------
    >>> field = uq.Cholesky(uq.Exponential(0.3), uq.Grid((4, 5)), mean=2.0)
    >>> isinstance(field, uq.GaussianField)
    True
    >>> field.sample(3, rng=0).shape
    (3, 4, 5)
    >>> field.transform(np.zeros((1, field.noise_size)))[0, 0]
    array([2., 2., 2., 2., 2.])
    """

    noise_size: int
    error: float = 0.0
    chosen_because: str | None = None  # set by `gaussian_field`
    _names: Names = None  # those of the points' columns, if they came in a data frame
    _best_batch: ClassVar[int] = 256  # matrix products need this many rows to run at full speed
    _two_threads: ClassVar[bool] = False  # for a method that uses no BLAS, which has its own

    def __init__(self, kernel: KernelLike, where: Where, *, mean: Mean = 0.0) -> None:
        self.grid_or_points = where if isinstance(where, Grid) else points_of(where)
        self.shape = where.shape if isinstance(where, Grid) else (len(self.points),)
        self._size = math.prod(self.shape)
        # A large grid need never list its points: its corners show where the kernel must hold.
        extent = np.transpose(where.bounds) if isinstance(where, Grid) else self.points
        self.kernel = as_kernel(kernel, extent)
        self._names = column_names(where)
        require_same_columns(self._names, getattr(mean, "column_names", None), "where")
        self._warn_if_transposed()
        self.mean = self._mean_values(mean)
        self.given_mean: Any = mean  # a number or a function also holds between the points

    @property
    def points(self) -> Array:
        """The (N, d) points at which the field has its values."""
        where = self.grid_or_points
        return where.points if isinstance(where, Grid) else where

    @abstractmethod
    def _fluctuation(self, xi: Array) -> Array:
        """V applied to each row of `xi`: (n, noise_size) to (n, number of points)."""

    def transform(self, xi: ArrayLike) -> Array:
        """Turn noise of shape (n, noise_size) into n realisations, of shape ``(n, *shape)``."""
        xi = as_rows(xi, "xi", self.noise_size)
        return self._realise(len(xi), lambda rows: xi[rows])

    def sample(self, n: int, rng: Seed = None) -> Array:
        """Draw n independent realisations, of shape ``(n, *shape)``.

        ``rng`` is a seed, a ``numpy.random.Generator`` or None. With the same seed, a larger n
        extends the ensemble.
        """
        n, generator = as_count(n, "n", minimum=0), as_generator(rng)
        return self._realise(n, normal_rows(generator, n, self.noise_size))

    def covariance(self) -> Array:
        """The (N, N) covariance :math:`VV^T` that realisations have, free of sampling error."""
        task = f"The covariance matrix of {self._size:,} points"
        require_memory(3 * self._size**2, task, "Build the field on fewer points.")
        return self._covariance()

    @cached_property
    def variance(self) -> Array:
        """The variance that realisations have at each point, in the field's shape.

        For :class:`Hierarchical` and :class:`WhittleMatern` it costs a realisation for each point.
        """
        return read_only(self._variance().reshape(self.shape))

    @property
    def value_kernel(self) -> Kernel:
        """The covariance that the values are meant to have: ``kernel``, but for cell averages."""
        return self.kernel

    def _variance(self) -> Array:
        return sum((np.vecdot(V.T, V.T) for V in self._columns()), np.zeros(self._size))

    def _covariance(self) -> Array:
        covariance = np.zeros((self._size, self._size))
        for V in self._columns():
            covariance += V.T @ V
        return covariance

    def _columns(self) -> Iterator[Array]:
        """Columns of V, as rows. All at once, they could be far larger than the covariance."""
        width = max(self._size, self.noise_size)
        for rows in row_blocks(self.noise_size, width, "Covariances", 2**23 // width + 1):
            yield fluctuation(self, np.eye(rows.stop - rows.start, self.noise_size, rows.start))

    def _realise(self, n: int, noise: Callable[[slice], Array]) -> Array:
        task = f"Holding {n:,} realisations of {self._size:,} points"
        require_memory(n * self._size, task, "Draw them in batches.")
        realisations = np.empty((n, *self.shape))
        width = max(self._size, self.noise_size)
        batch = min(self._best_batch, 2**23 // width + 1)
        blocks = row_blocks(n, width, "Realisations", at_least=batch)

        def fill(block: tuple[slice, Array]) -> None:
            rows, xi = block
            np.add(self._fluctuation(xi).reshape(-1, *self.shape), self.mean, realisations[rows])

        share_work(fill, ((rows, noise(rows)) for rows in blocks), self._two_threads * n * width)
        return realisations

    def _warn_if_transposed(self) -> None:
        """So few points are suspect, unless their names or the kernel confirm their dimension."""
        if self._size > 3 or self._names:
            return
        size, dim = self.points.shape
        if dim > 3 and not self.kernel.has_dimension:
            warn(
                f"where has shape {self.points.shape}, which is read as {size} points in {dim} "
                "dimensions. If its columns are the points, transpose it.",
            )

    def _mean_values(self, mean: Mean) -> Array:
        values = _evaluate(mean, self.points, "mean", self.shape)
        if values.ndim == 0:
            return np.broadcast_to(values.item(), self.shape)
        return read_only(values.reshape(self.shape).copy())

    def _summary(self) -> dict[str, object]:
        return {
            "kernel": self.kernel,
            "shape": self.shape,
            "noise_size": self.noise_size,
            "error": self.error,
        } | ({"chosen because": self.chosen_because} if self.chosen_because else {})


class FactorField(GaussianField):
    """A field whose V is held as a matrix."""

    _factor: Array

    @property
    def factor(self) -> Array:
        """The (N, noise_size) matrix V."""
        return read_only(self._factor)

    def _fluctuation(self, xi: Array) -> Array:
        return xi @ self._factor.T

    def _columns(self) -> Iterator[Array]:
        yield self._factor.T


def fluctuation(field: GaussianField, xi: Array) -> Array:
    """A field less its mean, as a flat row for each row of noise, without `transform`'s checks."""
    return field._fluctuation(xi).reshape(len(xi), -1)


def values_at(f: float | Callable[[Array], ArrayLike], points: Array, name: str) -> Array:
    """A number, or a function of (n, d) points, as n values."""
    if not callable(f):
        advice = f"{name} must be a number, or a function from (n, d) points to n values."
        f = float(as_output(f, name, [()], advice, advice))
    return np.broadcast_to(_evaluate(f, points, name, (len(points),)).ravel(), len(points))


def _evaluate(f: Mean, points: Array, name: str, shape: tuple[int, ...]) -> Array:
    """One number, or one for each point, from data or from a function of the points."""
    n = len(points)
    advice = (
        "Give one number, or one for each point. A function receives all points at once, as an "
        "(n, d) array."
    )
    output = call_on_rows(f, name, points) if callable(f) else f
    values = as_output(output, name, [shape, (n,), (n, 1), ()], advice)
    if callable(f) and values.ndim == 0 and any(f(x) != values for x in (points[:1], points[-1:])):
        raise ValueError(
            f"{name} gave one number for all {n} points, and another for one of them alone. It "
            "receives an (n, d) array, so sum or take norms along axis=1."
        )
    return values
