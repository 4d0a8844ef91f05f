"""Fit a kernel to measured values, by maximum likelihood."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uqlib._frames import column_names, warn_if_rows_differ
from uqlib._inputs import Array
from uqlib._resources import require_memory
from uqlib._tables import Summarised
from uqlib.inference.likelihood import Likelihood, profile_likelihood
from uqlib.inference.observations import as_noise_std, as_observations, extent_of_most
from uqlib.inference.parameters import Parameters
from uqlib.inference.search import maximise
from uqlib.inference.trend import FittedTrend, Trend, TrendLike, first_table
from uqlib.kernels.base import Kernel
from uqlib.kernels.stationary import StationaryKernel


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
    For m points, each trial takes O(m³) time. The search is local. It starts from a range of
    lengths, on a subset if there are many points, and warns if the data do not determine a length.
    A few wild values can spoil the fit: ``condition(...).leave_one_out()`` shows them.

    For the estimator's theory, see Mardia and Marshall (1984).

    Parameters
    ----------
    kernel : a built-in stationary kernel, or a sum or product of them
        The form, whose own numbers do not matter. If it has a length for each axis, so has the fit.
        If it has two lengths and any ``angle``, the fit has the angle of the longer, in [0, π). A
        Matérn kernel keeps its ``nu``: fit several, and compare likelihoods.
    points : (m, d) array_like
        With one length, all axes need one unit. The fitted kernel takes columns in this order.
        There is a warning if a few points are very far from the rest.
    values : (m,) array_like
    noise_std : float or (m,) array_like, optional
        The standard deviation of the errors. By default it is fitted too. Where it is zero, a
        repeated row counts once.
    trend : "constant", "linear", callable, pair of array_like, or None
        The mean's form, as for :func:`condition`. None makes it zero. Of a pair of tables, only the
        one at the observations is read. Covariates need a column of ones beside them, or the fit
        will explain a constant by a long length and a large variance.

    Examples
    --------
    >>> x = np.linspace(0, 20, 400)
    >>> y = uq.gaussian_field(uq.Matern(1.5, 0.5), x, mean=7).sample(1, rng=0)[0]
    >>> fit = uq.fit_kernel(uq.Matern(1.5, 1), x, y, noise_std=0)
    >>> 0.3 < fit.kernel.length < 0.8, round(fit.mean)
    (True, 7)
    """
    names = column_names(points)
    warn_if_rows_differ(points, noise_std=noise_std, trend=first_table(trend))
    points, values = as_observations(points, values)
    require_memory(4 * len(points) ** 2, f"A fit to {len(points):,} points", "Use a subset.")
    given = None if noise_std is None else as_noise_std(noise_std, len(points))
    functions = Trend(trend, points.copy())
    kept = _first_of_each(points, values, given)
    points, values, F = points[kept], values[kept], functions.at_observations[kept]
    # A first fit of the trend is taken off, so that a large mean cancels only here.
    first = np.linalg.lstsq(F, values)[0]
    misfit = values - F @ first
    parameters = Parameters(kernel, extent_of_most(points), float(np.sqrt(np.mean(misfit**2))))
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
    likelihood = Likelihood(parameters, points, misfit, F, None if given is None else given[kept])
    fitted, noise = likelihood.candidate(maximise(likelihood))
    weights, log_likelihood = profile_likelihood(F, misfit, fitted(points, points), noise)
    if given is not None:
        noise = given.copy() if np.ptp(given) else given[0]
    coefficients = tuple(functions.coefficients(first + weights).tolist())
    is_number = trend is None or (isinstance(trend, str) and trend == "constant")
    mean = sum(coefficients, 0.0) if is_number else FittedTrend(functions, first + weights, names)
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
