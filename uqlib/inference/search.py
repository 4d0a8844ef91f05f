"""Find the most likely parameters of a kernel, and say whether the data determine them."""

import math
from contextlib import nullcontext
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.spatial import KDTree

from uqlib._inputs import Array, Indices
from uqlib._resources import counting
from uqlib._threads import one_blas_thread
from uqlib._warnings import warn
from uqlib.inference.likelihood import SINGULAR, Likelihood
from uqlib.inference.parameters import LENGTH, SIZE
from uqlib.kernels.stationary import Spherical, StationaryKernel

_SUBSET = 120  # For one family, the many first trials use about this many observations.
_ONLY_NOISE = (1 + math.log(2 * math.pi)) / 2  # This is the cost of white noise of unit size.


def maximise(likelihood: Likelihood) -> Array:
    """The best numbers that the search finds."""
    # On small matrices, the thread pools of NumPy and SciPy only get in each other's way.
    with one_blas_thread() if len(likelihood.points) < 3000 else nullcontext():
        found = _search(likelihood)
        if isinstance(likelihood.parameters.kernel, Spherical):
            found = _try_other_ranges(likelihood, found)
        if found.fun == SINGULAR:
            raise ValueError(
                "The covariance matrix is singular, as points coincide. Raise noise_std."
            )
        _warn_if_undetermined(likelihood, found)
        return likelihood.at_best_scale(found.x)


def _search(likelihood: Likelihood) -> Any:
    """Search from several starts on a subset, and go on from what they find with all the data."""
    count = len(likelihood.points)
    # The likelihood of a sum, or of the spherical kernel, has several peaks that need more data.
    kernel = likelihood.parameters.kernel
    has_one_peak = isinstance(kernel, StationaryKernel) and not isinstance(kernel, Spherical)
    size = _SUBSET if has_one_peak else 8 * _SUBSET
    while count > 1.5 * size:
        subset = likelihood.of_rows(_subset(likelihood, size))
        white = _ONLY_NOISE + math.log(subset.values.std() / subset.parameters.std + 1e-300)
        ends = []
        gain = 0.0  # in log-likelihood, over white noise
        for start in sorted(_starts(subset), key=subset.cost):
            ends.append(found := _descend(subset, start, rough=True))
            gain = max(gain, len(subset.points) * (white - found.fun))
            if has_one_peak and gain > 40:
                break
        # A subset in which the field hardly stands out from the noise would mislead the search.
        # So would a length that makes the matrix of all the points singular.
        cost, start = min(((likelihood.cost(s.x), s.x) for s in ends), key=lambda pair: pair[0])
        if gain > 15 and cost < SINGULAR:
            if count > 10 * size:
                quarter = likelihood.of_rows(_subset(likelihood, count // 4))
                start = min(start, _descend(quarter, start, rough=True).x, key=likelihood.cost)
            return _descend(likelihood, start)
        size *= 4
    searches = [_descend(likelihood, start) for start in _starts(likelihood)]
    return min(searches, key=lambda search: search.fun)


def _try_other_ranges(likelihood: Likelihood, found: Any) -> Any:
    """The spherical likelihood has a row of peaks, along which variance / range is constant."""
    kinds = likelihood.parameters.kinds
    along = np.append((kinds == LENGTH) + (kinds == SIZE) / 2, 0)[: len(found.x)]
    start = min((found.x + step * along for step in np.linspace(-1, 1, 21)), key=likelihood.cost)
    return _descend(likelihood, start)


def _subset(likelihood: Likelihood, size: int) -> Indices:
    """Scattered points show the long lags, and their neighbours the short lags and the noise."""
    extent = likelihood.parameters.extent
    points = likelihood.points / np.where(extent > 0, extent, 1)
    scattered = np.random.default_rng(0).choice(len(points), size // 3, replace=False)
    return np.unique(KDTree(points).query(points[scattered], 3)[1])


def _starts(likelihood: Likelihood) -> list[Array]:
    """The best of a range of lengths, for each of several shares of the field and the noise."""
    parameters = likelihood.parameters
    fits_noise = likelihood.noise_std is None
    # Too little noise favours a tiny length.
    splits = [(1, 0.03), (0.85, 0.5), (0.35, 0.95)] if fits_noise else [(1,)]
    # The parts of a sum can share the work in several ways, each a local optimum.
    tries = 1 if len(parameters.families) == 1 or fits_noise else 3
    starts = []
    for size, *noise in splits:
        guesses = [np.r_[numbers, np.log(noise)] for numbers in parameters.starts(size)]
        starts += sorted(guesses, key=likelihood.cost)[:tries]
    return starts


def _descend(likelihood: Likelihood, start: Array, rough: bool = False) -> Any:
    """Follow the gradient. Where that fails, a simplex copes with matrices that are singular."""
    noise_bounds = np.log([(1e-6, 10)])[: likelihood.noise_std is None]
    bounds = np.vstack([likelihood.parameters.bounds, noise_bounds])
    options: dict[str, Any] = {"ftol": 1e-4, "gtol": 1e-3} if rough else {"ftol": 1e-9}
    with counting("Likelihoods", likelihood.cost_and_gradient) as cost:
        found = minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    downhill = (found.x - found.jac).clip(*bounds.T) - found.x
    if found.fun < SINGULAR and (rough or np.abs(downhill).max() < 1e-3):
        found.success = True
        return found
    simplex = np.vstack([found.x, found.x - 0.5 * np.eye(len(start))])
    options = {"initial_simplex": simplex, "xatol": 1e-3, "fatol": 1e-6}
    with counting("Likelihoods", likelihood.cost) as cost:
        return minimize(cost, found.x, method="Nelder-Mead", bounds=bounds, options=options)


def _warn_if_undetermined(likelihood: Likelihood, found: Any) -> None:
    parameters = likelihood.parameters
    lengths = np.flatnonzero(parameters.kinds == LENGTH)
    shifts = math.log(3) * np.eye(len(found.x))[lengths]
    kernel, noise = likelihood.candidate(found.x)
    is_exact = np.min(noise) < 1e-5 * math.sqrt(kernel.paired(*[likelihood.points[:1]] * 2)[0])
    if is_exact and likelihood.cost(found.x + shifts.sum(axis=0) / 20) == SINGULAR:
        warn(
            "The length is held back by rounding: a longer one makes the matrix singular. Give a "
            "small noise_std, such as a millionth of the values' range, or let it be fitted.",
        )
        return
    least = parameters.bounds[lengths, 0] + 0.01
    is_extreme = np.any((found.x[lengths] < least) | (found.x[lengths] > math.log(100)))
    slack = 1e-3 / len(likelihood.points)
    # A likelihood levels out for lengths far beyond the extent, and far below the points' spacing.
    outwards = np.where(found.x[lengths, None] > 0, shifts, -shifts)
    changes = (likelihood.cost(found.x + shift) - found.fun for shift in outwards)
    # By Akaike's criterion, a length and a variance must raise the log-likelihood by two.
    is_noise = len(likelihood.points) * (_ONLY_NOISE - found.fun) < 2
    if is_extreme or is_noise or not found.success or any(change < slack for change in changes):
        warn(
            f"The data hardly determine the length in {kernel!r}. They may be too sparse to show a "
            "correlation, or need fewer parts in the kernel, or a trend.",
        )
