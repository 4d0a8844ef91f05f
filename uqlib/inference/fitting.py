"""Fit a kernel to measured values, by maximum likelihood."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solve_triangular
from scipy.linalg.lapack import dpotrf
from scipy.optimize import minimize

from uqlib._inputs import Array
from uqlib._resources import counting, require_memory
from uqlib._tables import Summarised
from uqlib._warnings import warn
from uqlib.inference.observations import as_noise_std, as_observations
from uqlib.inference.parameters import LENGTH, Parameters
from uqlib.inference.trend import FittedTrend, Trend, TrendLike
from uqlib.kernels.base import Kernel
from uqlib.kernels.stationary import StationaryKernel

_SINGULAR = 1e12  # the cost of parameters whose matrix cannot be factorised
_SIMPLEX_ONLY = 4  # parameters; with more, a simplex takes thousands of trials to settle


@dataclass(frozen=True, repr=False)
class KernelFit(Summarised):
    """What :func:`fit_kernel` returns.

    Attributes
    ----------
    kernel : kernel
        Of the given form, with the fitted parameters. A sum has them in its ``parts``.
    mean : float or callable
        The fitted constant, or for another trend a function of (n, d) points.
    coefficients : tuple of float
        Those of the trend's functions. A linear trend's are 1, :math:`x_1`, :math:`x_2`, ...
    noise_std : float or ndarray
        The observations' error, as fitted or given.
    log_likelihood : float
        The logarithm of the data's density at the optimum, for comparing families.

    Examples
    --------
    >>> x = np.linspace(0, 1, 30)
    >>> fits = [uq.fit_kernel(uq.Matern(nu, 1), x, np.sin(9 * x), 0.01) for nu in (0.5, 2.5)]
    >>> fits[0].log_likelihood < fits[1].log_likelihood
    True
    """

    kernel: Any
    mean: Any
    noise_std: Any
    log_likelihood: float
    coefficients: tuple[float, ...] = ()

    def _summary(self) -> dict[str, object]:
        noise = "as given" if np.ndim(self.noise_std) else self.noise_std
        rest = {"mean": self.mean, "noise_std": noise, "log_likelihood": self.log_likelihood}
        if not isinstance(self.kernel, StationaryKernel):
            return {"kernel": self.kernel, **rest}
        lengths = ", ".join(f"{length:.4g}" for length in np.ravel(self.kernel.length))
        angle = {} if self.kernel.angle is None else {"angle": self.kernel.angle}
        return {"length": lengths, **angle, "variance": self.kernel.variance, **rest}


def fit_kernel(
    kernel: Kernel,
    points: ArrayLike,
    values: ArrayLike,
    noise_std: ArrayLike | None = None,
    trend: TrendLike = "constant",
) -> KernelFit:
    r"""Choose the lengths, variances, angles and trend that make the values most likely.

    The values are taken to be one realisation of a Gaussian field, with independent normal errors.
    For m points, each of a few hundred trials takes O(m³) time. The search is local, from the
    best of a range of lengths, and warns if the data do not determine a length.

    For the estimator's theory, see Mardia and Marshall (1984).

    Parameters
    ----------
    kernel : a built-in stationary kernel, or a sum or product of them
        The form, whose own numbers do not matter. If it has a length for each axis, so has the fit.
        If it has two lengths and any ``angle``, the fit has the angle of the longer, in [0, π). A
        Matérn kernel keeps its ``nu``: fit several, and compare likelihoods.
    points : (m, d) array_like
    values : (m,) array_like
    noise_std : float or (m,) array_like, optional
        The standard deviation of the errors. By default it is fitted too. Where it is zero, a
        repeated row counts once.
    trend : "constant", "linear", callable, pair of array_like, or None
        The mean's form, as for :func:`condition`. None makes it zero. Of a pair of tables, only the
        one at the observations is read.

    Examples
    --------
    >>> x = np.linspace(0, 20, 400)
    >>> y = uq.gaussian_field(uq.Matern(1.5, 0.5), x, mean=7).sample(1, rng=0)[0]
    >>> fit = uq.fit_kernel(uq.Matern(1.5, 1), x, y, noise_std=0)
    >>> 0.3 < fit.kernel.length < 0.8, round(fit.mean)
    (True, 7)
    """
    points, values = as_observations(points, values, None)
    require_memory(4 * len(points) ** 2, f"A fit to {len(points):,} points", "Use a subset.")
    given = None if noise_std is None else as_noise_std(noise_std, len(points))
    functions = Trend(trend, points.copy())
    kept = _first_of_each(points, values, given)
    points, values, F = points[kept], values[kept], functions.at_observations[kept]
    # A first fit of the trend is taken off, so that a large mean cancels only here.
    first = np.linalg.lstsq(F, values)[0]
    misfit = values - F @ first
    parameters = Parameters(kernel, np.ptp(points, axis=0), float(np.sqrt(np.mean(misfit**2))))
    kernel.check_points(points)
    if len(values) < F.shape[1] + 2 or parameters.std <= 1e-14 * np.abs(values).max():
        raise ValueError(
            "A fit needs three or more values that differ, and beside a trend at least two more "
            "than it has coefficients, which it must not explain exactly."
        )
    by_axis = any(np.ndim(family.length) for family, _ in parameters.families)
    if not (np.all if by_axis else np.any)(parameters.extent):
        raise ValueError(
            "A fit needs three or more values that differ, at points that differ. Where a "
            "coordinate is constant, its length cannot be fitted: drop that column."
        )
    with counting("Likelihoods", partial(profile_likelihood, F, misfit)) as profile:
        fitted, noise = _maximise(
            parameters, points, None if given is None else given[kept], profile
        )
        weights, log_likelihood = profile(fitted(points, points), noise)
    if given is not None:
        noise = given.copy() if np.ptp(given) else given[0]
    coefficients = tuple(functions.coefficients(first + weights).tolist())
    is_number = trend is None or (isinstance(trend, str) and trend == "constant")
    mean = float(sum(coefficients)) if is_number else FittedTrend(functions, first + weights)
    return KernelFit(fitted, mean, noise, log_likelihood, coefficients)


def _first_of_each(points: Array, values: Array, noise_std: Array | None) -> Any:
    """An exact observation says nothing new the second time, and makes the matrix singular."""
    known = np.zeros(len(values)) if noise_std is None else noise_std
    kept = known > 0
    kept[np.unique(np.c_[points, values, known], axis=0, return_index=True)[1]] = True
    if noise_std is None and not kept.all():
        raise ValueError(
            "Some points are repeated with the very same value, which would prove that there is no "
            "noise. Drop the repeats, or give noise_std."
        )
    return kept


def _maximise(
    parameters: Parameters,
    points: Array,
    given: Array | None,
    profile: Callable[[Array, Any], tuple[Array, float]],
) -> tuple[Kernel, Any]:
    """The best kernel and noise. The search's last number is the noise's, unless that is given."""
    std, count = parameters.std, len(parameters.kinds)

    def candidate(numbers: Array) -> tuple[Kernel, Any]:
        noise = std * math.exp(numbers[-1]) if given is None else given
        return parameters.kernel_at(numbers[:count]), noise

    def cost(numbers: Array) -> float:
        trial, noise = candidate(numbers)
        return min(
            -profile(trial(points, points), noise)[1] / len(points) - math.log(std), _SINGULAR
        )

    # Deviations of the field and the noise to start from. Too little noise favours a tiny length.
    splits = [(1, 0.03), (0.85, 0.5), (0.35, 0.95)] if given is None else [(1,)]
    bounds = np.vstack([parameters.bounds, np.log([(1e-6, 10)])[: given is None]])
    searches = []
    for size, *noise in splits:
        starts = sorted((np.r_[x, np.log(noise)] for x in parameters.starts(size)), key=cost)
        # The parts of a sum can share the work in several ways, each a local optimum.
        tries = 1 if len(parameters.families) == 1 or given is None else 3
        searches += [_descend(cost, start, bounds) for start in starts[:tries]]
    found = min(searches, key=lambda search: search.fun)
    if found.fun == _SINGULAR:
        raise ValueError("The covariance matrix is singular, as points coincide. Raise noise_std.")
    _warn_if_undetermined(cost, found, parameters, 1e-3 / len(points))
    return candidate(found.x)


def _warn_if_undetermined(
    cost: Callable[[Array], float], found: Any, parameters: Parameters, slack: float
) -> None:
    lengths = np.flatnonzero(parameters.kinds == LENGTH)
    shifts = math.log(3) * np.eye(len(found.x))[lengths]
    if cost(found.x + shifts.sum(axis=0) / 20) == _SINGULAR:
        warn(
            "The length is held back by rounding: a longer one makes the matrix singular. Give a "
            "small noise_std, such as a millionth of the values' range, or let it be fitted.",
        )
        return
    flat = min(cost(found.x + shift) for shift in [*shifts, *-shifts]) - found.fun < slack
    if flat or not found.success or np.any(found.x[lengths] > math.log(100)):
        warn(
            f"The data hardly determine the length in {parameters.kernel_at(found.x)!r}. They may "
            "be too sparse to show a correlation, or need fewer parts in the kernel, or a trend.",
        )


def _descend(cost: Callable[[Array], float], start: Array, bounds: Array) -> Any:
    """A simplex search takes in its stride the places where the matrix is singular."""
    size = 0.7
    if len(start) > _SIMPLEX_ONLY:
        options: dict[str, Any] = {"eps": 1e-6, "ftol": 1e-9}
        quick = minimize(cost, start, method="L-BFGS-B", bounds=bounds, options=options)
        if quick.success and np.abs(quick.jac).max() < 1e-3:
            return quick
        start, size = quick.x, 0.2
    simplex = np.vstack([start, start + size * np.eye(len(start))])
    options = {"initial_simplex": simplex, "xatol": 1e-3, "fatol": 1e-6}
    return minimize(cost, start, method="Nelder-Mead", bounds=bounds, options=options)


def profile_likelihood(F: Array, y: Array, C: Array, noise: Any) -> tuple[Array, float]:
    """The most likely coefficients of the columns of F, and the log-likelihood with them."""
    L, failed = dpotrf(C + np.diag(np.broadcast_to(noise, len(y)) ** 2), lower=True)
    if failed or L.diagonal().min() ** 2 < 1e-13 * C[0, 0]:
        return np.full(F.shape[1], math.nan), -math.inf
    whitened = solve_triangular(L, np.column_stack([F, y]), lower=True, check_finite=False)
    weights = np.linalg.lstsq(whitened[:, :-1], whitened[:, -1])[0]
    misfit = np.sum((whitened[:, -1] - whitened[:, :-1] @ weights) ** 2)
    log_density = -misfit / 2 - np.log(L.diagonal()).sum() - len(y) / 2 * math.log(2 * math.pi)
    return weights, float(log_density)
