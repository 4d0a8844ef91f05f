"""The stochastic heat equation on an interval, by a spectral Galerkin method."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.fft import dst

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

_FIRST_MODES = 4
# How many times more steps each level takes, so that their error keeps pace with the modes'.
_STEP_FACTORS = {"exponential": 2, "semi-implicit": 4}


@dataclass(frozen=True)
class StochasticHeat:
    r"""The equation :math:`du = (u_{xx} + f(u))\,dt + dW` on (0, 1), zero at the ends and at first.

    W has the variance :math:`j^{-\text{decay}}` on the mode :math:`\sqrt2 \sin(j\pi x)`, so that
    ``decay=0`` is space-time white noise. As a multilevel model it gives
    :math:`\int_0^1 u(T, x)^2\,dx`, with :math:`4 \cdot 2^l` modes on level l. For white noise,
    :math:`\alpha = 1`, and without a reaction :math:`\beta = 3`.

    For spectral Galerkin and semi-implicit Euler, see Lord, Powell and Shardlow (2014). The
    exponential scheme is that of Jentzen and Kloeden (2009).

    Parameters
    ----------
    decay : float
        Zero or more.
    final_time : float
        The time T.
    reaction : callable, optional
        The f, which is applied to an array of values of u, entry by entry.
    scheme : "exponential" or "semi-implicit"
        The first steps each mode's Ornstein-Uhlenbeck process exactly, so only the reaction has an
        error in time, and a level doubles the steps: :math:`\gamma = 2`. Semi-implicit Euler needs
        four times the steps, and :math:`\gamma = 3`, which for white noise makes MLMC cost
        :math:`\varepsilon^{-3}`. Both take the reaction explicitly.
    steps : int, optional
        The number on level 0. The default is 4T, rounded up. A fast reaction needs more.

    Examples
    --------
    For white noise and no reaction, the mean is 1/12, to eight digits:

    >>> result = uq.mlmc(uq.models.StochasticHeat(), rmse=1e-3, rng=0)
    >>> abs(result.estimate - 1 / 12) < 4e-3
    True
    """

    decay: float = 0.0
    final_time: float = 1.0
    reaction: Callable[[Array], ArrayLike] | None = None
    _: KW_ONLY
    scheme: str = "exponential"
    steps: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "decay", as_number(self.decay, "decay"))
        object.__setattr__(self, "final_time", as_number(self.final_time, "final_time", above=0))
        if self.decay < 0:
            raise ValueError(f"decay must be 0, for white noise, or more, got {self.decay}.")
        if self.scheme not in _STEP_FACTORS:
            raise ValueError(f"scheme must be one of {list(_STEP_FACTORS)}, got {self.scheme!r}.")
        if self.reaction is not None and not callable(self.reaction):
            raise TypeError(f"reaction must be a function of u, got {self.reaction!r}.")
        steps = math.ceil(4 * self.final_time) if self.steps is None else self.steps
        object.__setattr__(self, "steps", as_count(steps, "steps"))

    def sample_inputs(self, level: int, n: int, rng: Seed = None) -> Array:
        """Standard normal noise for n samples of a level, of shape (n, steps, modes)."""
        shape = as_count(n, "n", minimum=0), *self._sizes(level)
        require_memory(2 * math.prod(shape), f"{n:,} samples of level {level}", "Draw fewer.")
        # The last steps matter most, and Sobol points serve the first inputs best.
        return as_generator(rng).standard_normal(shape)[:, ::-1]

    def coarsen(self, xi: ArrayLike) -> Array:
        """The same noise as the level below sees it: half the modes, and longer steps."""
        xi, factor = _as_noise(xi), _STEP_FACTORS[self.scheme]
        (n, steps, modes), kept = xi.shape, xi.shape[2] // 2
        if steps % factor or modes % 2:
            raise ValueError(
                f"xi has {steps} steps and {modes} modes, which must be multiples of {factor} and "
                "of 2 to be coarsened."
            )
        # The exponential scheme's noise has decayed since the step in which it came.
        damping = self._step(steps, kept)[0] if self.scheme == "exponential" else np.ones(kept)
        weights = damping ** np.arange(factor)[::-1, None]
        weights /= np.linalg.norm(weights, axis=0)
        grouped = xi[..., :kept].reshape(n, steps // factor, factor, kept)
        return np.einsum("nsfj,fj->nsj", grouped, weights)

    def solve(self, xi: ArrayLike) -> Array:
        """The modes' coefficients at every step, (n, steps + 1, modes), for any such noise."""
        return self._coefficients(_as_noise(xi), None)

    def __call__(self, level: int, n: int, rng: Seed = None) -> tuple[Array, Array]:
        """The fine and coarse values of n samples. On level 0 the coarse ones are zero."""

        def energy(xi: Array) -> Array:
            return np.sum(self._coefficients(xi, 1) ** 2, axis=(1, 2))  # by Parseval's identity

        xi = self.sample_inputs(level, n, rng)
        return energy(xi), energy(self.coarsen(xi)) if level else np.zeros(n)

    def cost(self, level: int) -> int:
        """The steps times the modes in one sample of a level."""
        return math.prod(self._sizes(level)) + (math.prod(self._sizes(level - 1)) if level else 0)

    def _sizes(self, level: int) -> tuple[int, int]:
        level = as_level(level)
        return (self.steps or 0) * _STEP_FACTORS[self.scheme] ** level, _FIRST_MODES * 2**level

    def _step(self, steps: int, modes: int) -> tuple[Array, Array, Array]:
        """The factors of a coefficient, of the reaction and of standard noise, in one step."""
        k, j = self.final_time / steps, np.arange(1.0, modes + 1)
        rate, strength = (np.pi * j) ** 2, j ** (-self.decay / 2)
        if self.scheme == "semi-implicit":
            damping = 1 / (1 + k * rate)
            return damping, k * damping, strength * math.sqrt(k) * damping
        spread = np.sqrt(-np.expm1(-2 * k * rate) / (2 * rate))
        return np.exp(-k * rate), -np.expm1(-k * rate) / rate, strength * spread

    def _coefficients(self, xi: Array, last: int | None) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            u = np.stack(deque(self._states(xi), maxlen=last), axis=1)
        if not np.isfinite(u[:, -1]).all():
            raise ValueError(
                f"The solution became NaN or infinite with {xi.shape[1]} steps. The reaction is "
                "taken explicitly, so raise steps, and check that it has a value for every u."
            )
        return u

    def _states(self, xi: Array) -> Iterator[Array]:
        (damping, push, spread), u = self._step(*xi.shape[1:]), np.zeros_like(xi[:, 0])
        yield u
        for noise in xi.swapaxes(0, 1):
            forcing = push * _projected(self.reaction, u) if self.reaction else 0
            u = damping * u + spread * noise + forcing
            yield u


def _projected(reaction: Callable[[Array], ArrayLike], u: Array) -> Array:
    """The coefficients of f(u), from its values on a grid of twice as many cells as modes."""
    modes = u.shape[1]
    values = dst(u, 1, 2 * modes - 1) / math.sqrt(2)
    output = call_on_rows(reaction, "reaction", values)
    advice = "Keep the shape of the argument, or return a constant."
    rates = as_output(output, "The output of reaction", [values.shape, ()], advice, None)
    return dst(np.broadcast_to(rates, values.shape), 1)[:, :modes] / (2 * math.sqrt(2) * modes)


def _as_noise(xi: ArrayLike) -> Array:
    noise = as_array(xi, "xi")
    if noise.ndim != 3 or 0 in noise.shape[1:]:
        raise ValueError(f"xi must have shape (n, steps, modes), got shape {noise.shape}.")
    return noise
