"""An Itô stochastic differential equation, as a multilevel model."""

import inspect
import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uqlib._inputs import (
    Array,
    Seed,
    as_array,
    as_count,
    as_generator,
    as_level,
    as_number,
    as_output,
    call_on_rows,
)
from uqlib._resources import require_memory

Coefficient = Callable[..., ArrayLike]

_ADVICE = (
    "Return a constant, or the shape of the states. For a system, join the components with "
    "np.column_stack."
)
_ADVICE_ON_NOISE = (
    f"{_ADVICE} It cannot be a matrix. If yours is diag(s) @ C, where C is constant with rows of "
    "length one, return s and give correlation=C @ C.T."
)


def bridge_increments(xi: Array, first: int, final_time: float) -> Array:
    """Brownian increments, a row for each step: `first` steps, and then each halved in turn."""
    h = final_time / first
    dW = math.sqrt(h) * xi[:first]
    while len(dW) < len(xi):
        half, detail = dW / 2, math.sqrt(h) / 2 * xi[len(dW) : 2 * len(dW)]
        dW, h = np.empty((2 * len(dW), *dW.shape[1:])), h / 2
        np.add(half, detail, out=dW[::2])
        np.subtract(half, detail, out=dW[1::2])
    return dW


@dataclass(frozen=True)
class SDE:
    r"""The equation :math:`dX = a(X)\,dt + b(X)\,dW`, by the Euler-Maruyama or Milstein scheme.

    As a multilevel model, level l takes ``steps * 2**l`` steps. For smooth coefficients and a
    Lipschitz quantity, :math:`\alpha = \gamma = 1`, and :math:`\beta` is 1 for Euler's scheme and 2
    for Milstein's. The noise is drawn from coarse to fine, by Brownian bridges, which suits
    :func:`~uqlib.mlqmc`. Coefficients that grow faster than linearly need short enough steps.

    For the schemes, see Kloeden and Platen (1992); the multilevel model is that of Giles (2008).

    Parameters
    ----------
    drift, diffusion : callable
        ``drift(x)`` and ``diffusion(x)`` take n states, and return a and b in the same shape, or a
        constant.
    x0 : float or (d,) array_like
        The start. For a system, states have shape (n, d), and each component has a Brownian motion
        of its own.
    final_time : float
    quantity : callable, optional
        ``quantity(paths)`` takes the result of :meth:`solve`, and returns values of shape
        ``(n, ...)``. The default is the final value. The paths are longer on finer levels, so take
        means over time and not sums.
    scheme : "euler" or "milstein"
    diffusion_slope : callable, optional
        The derivative b', which Milstein's scheme needs. In a system, each component of b must
        depend on its own component of X alone, or the scheme is no better than Euler's.
    steps : int
        The number on level 0. Take enough for the scheme to be stable, and to follow any
        oscillation of the coefficients.
    time_dependent : bool
        If true, the three functions take the time first, as in ``drift(t, x)``.
    correlation : (d, d) array_like, optional
        The correlation matrix of the components' Brownian motions. By default they are independent.
        It may be singular: with all entries 1, one Brownian motion drives every component.

    Examples
    --------
    A call option on geometric Brownian motion, whose price is 10.45:

    >>> def payoff(paths):
    ...     return np.exp(-0.05) * np.maximum(paths[:, -1] - 100, 0)
    >>> call = uq.models.SDE(lambda x: 0.05 * x, lambda x: 0.2 * x, 100, quantity=payoff)
    >>> abs(uq.mlmc(call, rmse=0.05, rng=0).estimate - 10.45) < 0.2
    True
    """

    drift: Coefficient
    diffusion: Coefficient
    x0: Any
    final_time: float = 1.0
    quantity: Callable[[Array], ArrayLike] | None = None
    scheme: str = "euler"
    diffusion_slope: Coefficient | None = None
    _: KW_ONLY
    steps: int = 1
    time_dependent: bool = False
    correlation: Any = None

    def __post_init__(self) -> None:
        if self.scheme not in ("euler", "milstein"):
            raise ValueError(f"scheme must be 'euler' or 'milstein', got {self.scheme!r}.")
        if self.scheme == "milstein" and self.diffusion_slope is None:
            raise ValueError(
                "scheme='milstein' needs diffusion_slope, the derivative of diffusion. For "
                "diffusion=lambda x: 0.2 * x, it is lambda x: 0.2."
            )
        for name in ("drift", "diffusion", "quantity", "diffusion_slope"):
            given = getattr(self, name)
            if not callable(given) and (given is not None or name in ("drift", "diffusion")):
                raise TypeError(f"{name} must be a function, as in lambda x: 0.2, got {given!r}.")
            if given is not None and name != "quantity":
                _require_arguments(given, name, self.time_dependent)
        start = as_array(self.x0, "x0")
        if start.ndim > 1 or start.size == 0:
            raise ValueError(f"x0 must be a number or a flat list, got shape {start.shape}.")
        object.__setattr__(self, "x0", tuple(start.tolist()) if start.ndim else float(start))
        object.__setattr__(self, "final_time", as_number(self.final_time, "final_time", above=0))
        object.__setattr__(self, "steps", as_count(self.steps, "steps"))
        if self.correlation is not None:
            matrix = _as_correlation(self.correlation, start.size)
            object.__setattr__(self, "correlation", tuple(map(tuple, matrix.tolist())))

    @cached_property
    def _correlation_factor(self) -> Array:
        """F with F F^T equal to the correlation. Its largest column is first, which suits mlqmc."""
        values, vectors = np.linalg.eigh(self.correlation)
        # The square root of an eigenvalue that is only rounding error would not be that small.
        return (vectors * np.sqrt(np.where(values > 1e-15 * len(values) ** 2, values, 0)))[:, ::-1]

    def sample_inputs(self, level: int, n: int, rng: Seed = None) -> Array:
        """The Brownian increments of n paths on a level: (n, steps), or (n, steps, d)."""
        shape = self.steps * 2 ** as_level(level), as_count(n, "n", minimum=0), *np.shape(self.x0)
        require_memory(4 * math.prod(shape), f"{n:,} paths of {shape[0]:,} steps", "Draw fewer.")
        xi = as_generator(rng).standard_normal(shape)
        if self.correlation is not None and np.size(self.x0) > 1:
            xi = xi @ self._correlation_factor.T
        return bridge_increments(xi, self.steps, self.final_time).swapaxes(0, 1)

    def solve(self, dW: ArrayLike) -> Array:
        """The paths for these increments over equal steps, with the start in the first column."""
        dW = as_array(dW, "dW")
        if dW.ndim < 2 or dW.shape[1] == 0 or dW.shape[2:] != np.shape(self.x0):
            raise ValueError(
                f"dW must have shape (n, steps{f', {len(self.x0)}' if np.ndim(self.x0) else ''}), "
                f"one path a row, got shape {dW.shape}."
            )
        return self._paths(dW, None)

    def __call__(self, level: int, n: int, rng: Seed = None) -> tuple[Array, Array]:
        """The fine and coarse values of n samples. On level 0 the coarse ones are zero."""
        dW = self.sample_inputs(level, n, rng)
        fine = self._value(dW)
        return fine, self._value(dW[:, ::2] + dW[:, 1::2]) if level else np.zeros_like(fine)

    def cost(self, level: int) -> int:
        """The time steps in one sample of a level."""
        return self.steps * (3 * 2 ** (level - 1) if (level := as_level(level)) else 1)

    def _value(self, dW: Array) -> Array:
        if self.quantity is None:
            return self._paths(dW, 1)[:, 0]
        values = call_on_rows(self.quantity, "quantity", self._paths(dW, None))
        advice = "Return one value for each path. A path is a row, so paths[:, -1] are the ends."
        return as_output(values, "The output of quantity", [(len(dW), ...)], advice)

    def _paths(self, dW: Array, last: int | None) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            paths = np.array(deque(self._states(dW), maxlen=last)).swapaxes(0, 1)
        if not np.isfinite(paths[:, -1]).all():
            raise ValueError(
                f"A path of {dW.shape[1]} steps became NaN or infinite. If it blew up, raise "
                "steps. If it left the coefficients' domain, extend them, as with "
                "np.sqrt(np.maximum(x, 0))."
            )
        return paths

    def _states(self, dW: Array) -> Iterator[Array]:
        h = self.final_time / dW.shape[1]
        x = np.full(dW[:, 0].shape, self.x0)
        if x.ndim == 2 and len(x) == np.size(self.x0):
            self._at("diffusion", 0.0, x[:1])  # Here a noise matrix would pass for a row each.
        yield x
        for step, noise in enumerate(dW.swapaxes(0, 1)):
            t = step * h
            if self.scheme == "milstein":
                noise = noise + self._at("diffusion_slope", t, x) / 2 * (noise**2 - h)
            x = x + h * self._at("drift", t, x) + self._at("diffusion", t, x) * noise
            yield x

    def _at(self, name: str, t: float, x: Array) -> Array:
        arguments = (t, x) if self.time_dependent else (x,)
        return as_output(
            call_on_rows(getattr(self, name), name, *arguments),
            f"The output of {name}",
            [x.shape, x.shape[1:], ()],
            _ADVICE_ON_NOISE if name == "diffusion" and x.ndim > 1 else _ADVICE,
            if_not_finite=None,  # The paths are checked once, at their ends.
        )


def _require_arguments(function: Coefficient, name: str, time_dependent: bool) -> None:
    """A function of (t, x) and a function of x are easily confused."""
    count = 2 if time_dependent else 1
    try:
        # A NumPy function such as np.cos would take a second argument as the place for its result.
        if isinstance(function, np.ufunc) and function.nin != count:
            raise TypeError
        inspect.signature(function).bind(*[0] * count)
    except ValueError:
        return  # Some built-in functions do not say what they take.
    except TypeError:
        raise TypeError(
            f"{name} must take {'(t, x)' if time_dependent else 'x alone'}. With "
            "time_dependent=True all coefficients take (t, x), and otherwise they take x."
        ) from None


def _as_correlation(value: ArrayLike, size: int) -> Array:
    matrix = as_array(value, "correlation")
    if matrix.shape != (size, size):
        raise ValueError(
            f"correlation must be a matrix of shape {size, size}, to match x0, got shape "
            f"{matrix.shape}. For two components it is [[1, rho], [rho, 1]]."
        )
    if not (np.allclose(matrix, matrix.T, 0, 1e-6) and np.allclose(matrix.diagonal(), 1, 0, 1e-6)):
        raise ValueError(
            "correlation must be symmetric, with ones on its diagonal. If it is a covariance, "
            "divide it by the standard deviations, and put those into diffusion."
        )
    if (lowest := np.linalg.eigvalsh(matrix)[0]) < -1e-6:
        raise ValueError(
            f"correlation has the negative eigenvalue {lowest:.2g}, so no Brownian motions have "
            "these correlations. Check its entries."
        )
    return matrix
