"""What every covariance kernel can do, and the adapter for a user's own function."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from uqlib._frames import column_names
from uqlib._inputs import Array, as_number, as_output, as_points
from uqlib._resources import require_memory
from uqlib._threads import matrix_of_blocks

KernelLike: TypeAlias = Callable[[Array, Array], ArrayLike]


class Kernel(ABC):
    """A covariance function: ``kernel(x, y)[i, j]`` is the covariance at ``x[i]`` and ``y[j]``.

    A subclass writes `check_points` and `matrix`, and may speed up the rest. Only the call checks
    its input: the other methods take (n, d) arrays of floats that `check_points` has passed.

    Kernels add and multiply, with each other or with a function, and scale by a positive number.
    """

    thread_safe = False  # a user's function may not be
    built_in = True  # and so known to be a covariance
    stationary = False  # known to depend only on x - y
    __array_ufunc__ = None  # so that NumPy's numbers leave their product with a kernel to us

    @property
    def even(self) -> bool:
        """Whether it is stationary, and unchanged by reversing any one axis."""
        return False

    @property
    def has_dimension(self) -> bool:
        """Whether it takes points of one dimension only, as it does with a length for each axis."""
        parts = getattr(self, "parts", ())
        return np.ndim(self.axis_lengths) > 0 or any(part.has_dimension for part in parts)

    @property
    def axis_lengths(self) -> ArrayLike:
        """Units for the axes, in which the kernel is about as wide one way as another."""
        return 1.0

    def __call__(self, x: ArrayLike, y: ArrayLike) -> Array:
        """The (n, m) covariance matrix between n points ``x`` and m points ``y``."""
        names = column_names(x)
        x = as_points(x, "x")
        y = as_points(y, "y", x.shape[1], names)
        self.check_points(x)
        self.check_points(y)
        require_memory(
            len(x) * len(y), f"A {len(x):,} x {len(y):,} covariance matrix", "Use fewer points."
        )
        shape = len(x), len(y)
        return matrix_of_blocks(lambda i, k: self.matrix(x[i], y[k]), shape, self.thread_safe)

    @abstractmethod
    def check_points(self, points: Array) -> None:
        """Raise if the kernel is not defined at these points."""

    @abstractmethod
    def matrix(self, x: Array, y: Array) -> Array:
        """The covariance of every x[i] with every y[k]."""

    def paired(self, x: Array, y: Array) -> Array:
        """The covariance of each x[i] with y[i] alone."""
        blocks = (slice(start, start + 64) for start in range(0, len(x), 64))
        return np.concatenate([self.matrix(x[rows], y[rows]).diagonal() for rows in blocks])

    def axis_factors(self, dim: int) -> "list[Kernel] | None":
        """One 1-D kernel for each axis if this kernel is their product, or else None."""
        return None

    def scaled(self, factor: float) -> "Kernel":
        """The kernel times a positive number."""
        from uqlib.kernels.combined import Multiple  # which needs this class

        return Multiple((self,), factor)

    def __add__(self, other: Any) -> "Kernel":
        from uqlib.kernels.combined import Sum

        if isinstance(other, Real) and other == 0:  # as the built-in sum starts
            return self
        if not callable(other):
            raise TypeError(
                f"A kernel adds only to another kernel, got {other!r}. For measurement errors give "
                "noise_std, and for an unknown constant give trend='constant'."
            )
        return Sum((self, as_kernel(other)))

    def __mul__(self, other: Any) -> "Kernel":
        from uqlib.kernels.combined import Product

        if callable(other):
            return Product((self, as_kernel(other)))
        return self.scaled(as_number(other, "A kernel's factor", above=0))

    def __truediv__(self, other: float) -> "Kernel":
        return self.scaled(1 / as_number(other, "A kernel's divisor", above=0))

    __radd__, __rmul__ = __add__, __mul__


@dataclass(frozen=True, repr=False)
class FunctionKernel(Kernel):
    """A user's function, whose output is checked on every call."""

    function: KernelLike
    built_in = False

    def check_points(self, points: Array) -> None:
        """Only the function knows its domain."""

    def matrix(self, x: Array, y: Array) -> Array:
        contract = (
            f"Given points of shapes {x.shape} and {y.shape}, a kernel must return shape "
            f"{(len(x), len(y))}: one value for every pair. Broadcast x[:, None] against "
            "y[None, :], or use scipy.spatial.distance.cdist(x, y)."
        )
        try:
            result = self.function(x, y)
        except (TypeError, ValueError) as error:
            error.add_note(contract)
            raise
        return as_output(result, f"The output of kernel {self!r}", [(len(x), len(y))], contract)

    def __repr__(self) -> str:
        return getattr(self.function, "__name__", repr(self.function))


def as_kernel(kernel: KernelLike, points: Array | None = None) -> Kernel:
    """A built-in kernel or a wrapped function, known to be defined at `points`."""
    if isinstance(kernel, type):
        raise TypeError(
            f"kernel is the class {kernel.__name__}. Call it first, as in {kernel.__name__}(...)."
        )
    if not callable(kernel):
        raise TypeError(
            "kernel must be a kernel such as uq.Matern(1.5, 0.2) or a function f(x, y), "
            f"got a {type(kernel).__name__}."
        )
    checked = kernel if isinstance(kernel, Kernel) else FunctionKernel(kernel)
    if points is not None:
        checked.check_points(points)
    return checked
