"""Kernels that depend only on the lag x - y."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from uqlib._inputs import Array, as_angle, as_array, as_number
from uqlib.geometry.domain import rotated
from uqlib.kernels.base import Kernel
from uqlib.kernels.matern import matern_correlation


class StationaryKernel(Kernel):
    """The variance times a correlation function of the scaled distance r."""

    length: float | Sequence[float]
    variance: float
    angle: float | None
    _norm: ClassVar[int] = 2  # r is this p-norm of the lag over the length
    thread_safe = stationary = True

    def __post_init__(self) -> None:
        lengths = as_array(self.length, "length")
        if lengths.ndim > 1 or lengths.size == 0 or lengths.min() <= 0:
            raise ValueError(
                f"length must be a positive number, or one for each axis, got {self.length!r}."
            )
        length = tuple(lengths.tolist()) if lengths.ndim else float(lengths)
        object.__setattr__(self, "length", length)
        object.__setattr__(self, "variance", as_number(self.variance, "variance", above=0))
        if self.angle is not None:
            object.__setattr__(self, "angle", as_angle(self.angle, "angle"))
            if lengths.shape not in [(), (2,)]:
                raise ValueError(
                    f"angle turns a kernel in the plane, but length has {lengths.size} entries."
                )

    @property
    def even(self) -> bool:
        return not self.angle

    @property
    def axis_lengths(self) -> ArrayLike:
        return 1.0 if self.angle else self.length

    def scaled(self: Any, factor: float) -> Kernel:
        return replace(self, variance=factor * self.variance)

    def __repr__(self: Any) -> str:
        given = ((f.name, getattr(self, f.name)) for f in fields(self))
        return (
            f"{type(self).__name__}({', '.join(f'{n}={v!r}' for n, v in given if v is not None)})"
        )

    @abstractmethod
    def _correlation(self, r: Array) -> Array: ...

    def check_points(self, points: Array) -> None:
        if self.angle is not None and points.shape[1] != 2:
            raise ValueError(
                "angle turns a kernel in the plane, but the points are "
                f"{points.shape[1]}-dimensional. Leave it out, and rotate the points yourself."
            )
        if isinstance(self.length, tuple) and len(self.length) != points.shape[1]:
            raise ValueError(
                f"length={self.length} has {len(self.length)} entries, but the points are "
                f"{points.shape[1]}-dimensional. Give one length, or one for each axis."
            )

    def matrix(self, x: Array, y: Array) -> Array:
        if self.angle and len(y):
            x, y = rotated(x - y[0], -self.angle), rotated(y - y[0], -self.angle)
        # Scaling after the subtraction keeps nearby points apart when coordinates are large.
        lengths = np.asarray(self.length)
        weights = (lengths.min() / lengths) ** self._norm if lengths.ndim else None
        distance = cdist(x, y, "minkowski", p=self._norm, w=weights)
        return self.variance * self._correlation(distance / lengths.min())

    def paired(self, x: Array, y: Array) -> Array:
        return self.matrix(np.zeros((1, x.shape[1])), x - y)[0]

    def _along_axes(self: Any, dim: int) -> list[Kernel] | None:
        if self.angle:
            return None
        return [
            replace(self, angle=None, length=length, variance=self.variance if axis == 0 else 1.0)
            for axis, length in enumerate(np.broadcast_to(self.length, dim))
        ]


@dataclass(frozen=True, repr=False)
class Exponential(StationaryKernel):
    r"""The kernel :math:`\sigma^2 e^{-r}`, with :math:`r = \|(x - y)/\ell\|_2`.

    Realisations are continuous but not differentiable.

    Parameters
    ----------
    length : float or sequence of float
        The correlation length :math:`\ell`: one number, or one for each axis.
    variance : float
        The variance :math:`\sigma^2` at every point.
    angle : float, optional
        In two dimensions, turn the kernel: its first length then lies along the direction this many
        radians anticlockwise from the first axis.

    Examples
    --------
    >>> uq.Exponential(length=2.0)([0.0], [0.0, 2.0]).round(4)
    array([[1.    , 0.3679]])
    """

    length: float | Sequence[float]
    variance: float = 1.0
    angle: float | None = None

    def _correlation(self, r: Array) -> Array:
        return np.exp(-r)


@dataclass(frozen=True, repr=False)
class SeparableExponential(StationaryKernel):
    r"""The kernel :math:`\sigma^2 \exp(-\sum_k |x_k - y_k|/\ell_k)`, a product over the axes.

    Its parameters are those of :class:`Exponential`, which it equals in one dimension.

    Examples
    --------
    >>> uq.SeparableExponential(length=[1.0, 2.0])([[0, 0]], [[1, 2]]).round(4)
    array([[0.1353]])
    """

    length: float | Sequence[float]
    variance: float = 1.0
    angle: float | None = None
    _norm: ClassVar[int] = 1

    def _correlation(self, r: Array) -> Array:
        return np.exp(-r)

    def axis_factors(self, dim: int) -> list[Kernel] | None:
        return self._along_axes(dim)


@dataclass(frozen=True, repr=False)
class SquaredExponential(StationaryKernel):
    r"""The kernel :math:`\sigma^2 e^{-r^2/2}`, with :math:`r = \|(x - y)/\ell\|_2`.

    Realisations are infinitely differentiable. Its parameters are those of :class:`Exponential`.

    Examples
    --------
    >>> uq.SquaredExponential(length=1.0, variance=4.0)([0.0], [0.0, 1.0]).round(4)
    array([[4.    , 2.4261]])
    """

    length: float | Sequence[float]
    variance: float = 1.0
    angle: float | None = None

    def _correlation(self, r: Array) -> Array:
        return np.exp(-0.5 * r**2)

    def axis_factors(self, dim: int) -> list[Kernel] | None:
        return self._along_axes(dim)


@dataclass(frozen=True, repr=False)
class Matern(StationaryKernel):
    r"""The Matérn kernel, whose smoothness is a parameter.

    .. math::
        C = \sigma^2 \frac{2^{1-\nu}}{\Gamma(\nu)} z^\nu K_\nu(z), \qquad
        z = \sqrt{2\nu}\, \|(x - y)/\ell\|_2.

    Parameters
    ----------
    nu : float
        The field has :math:`k` mean-square derivatives when :math:`\nu > k`. The value 0.5 gives
        :class:`Exponential` and ``inf`` gives :class:`SquaredExponential`, with the same length.
        These two, 1.5 and 2.5 need no Bessel function and are much faster than the rest.
    length, variance, angle
        As for :class:`Exponential`.

    Examples
    --------
    >>> uq.Matern(nu=2.5, length=1.0)([0.0], [0.0, 1.0]).round(6)
    array([[1.      , 0.523994]])
    """

    nu: float
    length: float | Sequence[float]
    variance: float = 1.0
    angle: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (isinstance(self.nu, float) and self.nu == math.inf):
            object.__setattr__(self, "nu", as_number(self.nu, "nu", above=0))

    def _correlation(self, r: Array) -> Array:
        return matern_correlation(self.nu, r)

    def axis_factors(self, dim: int) -> list[Kernel] | None:
        return self._along_axes(dim) if self.nu == math.inf else None


@dataclass(frozen=True, repr=False)
class Spherical(StationaryKernel):
    r"""The kernel :math:`\sigma^2 (1 - \frac32 r + \frac12 r^3)` up to r = 1, and zero beyond.

    It is the overlap of two balls of diameter :math:`\ell`, which geostatistics calls the *range*,
    and is valid in at most three dimensions. Realisations are as rough as those of
    :class:`Exponential`, whose parameters it has.

    Examples
    --------
    >>> uq.Spherical(length=2.0)([0.0], [0.0, 1.0, 3.0])
    array([[1.    , 0.3125, 0.    ]])
    """

    length: float | Sequence[float]
    variance: float = 1.0
    angle: float | None = None

    def check_points(self, points: Array) -> None:
        super().check_points(points)
        if points.shape[1] > 3:
            raise ValueError(
                f"Spherical is no covariance in {points.shape[1]} dimensions, only in at most 3. "
                "Use uq.Exponential."
            )

    def _correlation(self, r: Array) -> Array:
        r = np.minimum(r, 1)
        return (1 - r) ** 2 * (1 + r / 2)


def exponential_length(kernel: Kernel) -> float | None:
    """The length of a kernel that is exponential on a line, under any of its three names."""
    if isinstance(kernel, Exponential | SeparableExponential) or (
        isinstance(kernel, Matern) and kernel.nu == 0.5
    ):
        return float(np.ravel(kernel.length)[0])
    return None
