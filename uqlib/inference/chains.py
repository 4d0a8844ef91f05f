"""What independent Markov chains say, and whether they agree."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from uqlib._inputs import Array
from uqlib._tables import Summarised
from uqlib.inference import mixing

FEWEST_STEPS = 4  # R-hat needs a variance from each half of a chain


@dataclass(frozen=True, repr=False, eq=False)
class Chains(Summarised):
    """What :func:`pcn` returns.

    Attributes
    ----------
    samples : (kept steps, chains, ...) ndarray
        The fields. Successive ones are correlated.
    log_likelihoods : (kept steps, chains) ndarray
    mean, variance, standard_error : ndarray
        Estimates of the posterior's mean and variance, in the field's shape. The mean's standard
        error comes from the spread between the chains, so with few chains it is rough.
    acceptance, step : float
        The share of proposals that were accepted, and their size.
    r_hat : float
        The rank-normalised split statistic of Vehtari et al. (2021), at the point where it is
        largest. It compares the halves of all the chains, in their centres and in their spreads,
        and tends to one as the chains forget their starts.
    effective_size : ndarray
        At each point, how many independent samples would be as good as these for the centre of the
        distribution. It is that paper's bulk effective sample size, and is computed when first
        asked for. It means little unless ``r_hat`` is near one.
    converged : bool
        Whether ``r_hat`` is below 1.1, with every likelihood positive. That is no proof: all the
        chains can miss the same thing. For a result that matters, aim at 1.01.

    Examples
    --------
    >>> flat = uq.pcn(uq.Cholesky(uq.Exponential(1), [0, 1]), lambda z: np.zeros(8), 200, rng=0)
    >>> flat.acceptance, flat.converged
    (1.0, True)
    """

    samples: Array
    log_likelihoods: Array
    mean: Array
    variance: Array
    standard_error: Array
    acceptance: float
    step: float
    r_hat: float
    converged: bool
    _state: Any

    @cached_property
    def effective_size(self) -> Array:
        if len(self.samples) < FEWEST_STEPS:
            return np.full(self.mean.shape, np.nan)
        return mixing.at_each_point(mixing.effective_size, self.samples)

    def _summary(self) -> dict[str, object]:
        rest = {name: f"{getattr(self, name):.3g}" for name in ("acceptance", "step", "r_hat")}
        steps, chains = self.samples.shape[:2]
        return {"kept steps": steps, "chains": chains, **rest, "converged": self.converged}


def summarise_chains(
    samples: Array, trace: Array, acceptance: float, step: float, state: Any
) -> Chains:
    """The result for these samples, however few."""
    steps, chains = samples.shape[:2]
    r_hat = math.inf
    mean = variance = error = np.full(samples.shape[2:], np.nan)
    if steps:
        means = samples.mean(axis=0)
        mean, error = means.mean(axis=0), means.std(axis=0, ddof=1) / math.sqrt(chains)
        variance = samples.var(axis=(0, 1))
    if steps >= FEWEST_STEPS:
        # A point that is pinned down varies by rounding alone, and says nothing about mixing.
        free = np.ptp(samples, axis=(0, 1)) > 1e-14 * np.abs(mean)
        r_hat = float(np.max(mixing.at_each_point(mixing.r_hat, samples)[free], initial=1))
    converged = bool(r_hat < 1.1 and np.isfinite(trace).all())
    return Chains(samples, trace, mean, variance, error, acceptance, step, r_hat, converged, state)
