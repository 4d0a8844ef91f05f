"""Laws whose tails are too heavy for their own polynomials, and the way round them.

If a law's moments do not determine it, its orthonormal polynomials may not be complete: an
expansion then converges, but to another function. See Ernst et al. (2012).
"""

import warnings
from collections.abc import Iterable
from functools import cache, lru_cache

import numpy as np
from scipy.special import ndtr, ndtri

from uqlib._inputs import Array
from uqlib._warnings import warn
from uqlib.chaos.distributions import Distribution, describe, is_discrete, standard_form

_MARGIN = 0.98  # the exponential law, whose power is measured as about 1, is on the safe side
_DEEP = 30  # minus the logarithm of a density far enough out to show its tail's shape


@lru_cache(maxsize=256)
def is_heavy(law: Distribution) -> bool:
    """Whether the density falls like exp(-|x|^p), with p < 1/2 in one tail or p < 1 in both."""
    if np.isfinite(law.support()).all():
        return False
    standard = standard_form(law)[0]
    powers = [_tail_power(standard, side) for side in (-1, 1)]
    return bool(min(powers) < _MARGIN / 2 or max(powers) < _MARGIN)


def _tail_power(law: Distribution, side: int) -> float:
    """The p, as far out as the density can be computed. It is infinite if there is no tail."""
    if np.isfinite(law.support()[side > 0]):
        return np.inf
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        spread = max(law.ppf(0.75) - law.ppf(0.25), is_discrete(law))
        x = law.median() + side * spread * 2.0 ** np.arange(50 if is_discrete(law) else 200)
        depths = -(law.logpmf(x) if is_discrete(law) else law.logpdf(x))
        # A density that is computed by subtraction stops falling at rounding level.
        sound = np.isfinite(depths) & (np.diff(depths, prepend=-np.inf) > 0)
    rises = np.diff(depths[np.logical_and.accumulate(sound | (depths < _DEEP))])
    return float(np.log2(rises[-1] / rises[-2])) if len(rises) > 1 and rises[-2] > 0 else np.inf


def warn_if_heavy(laws: Iterable[Distribution]) -> None:
    """One warning, for the first such law."""
    if heavy := next(filter(is_heavy, laws), None):
        mend = "Let your model take a normal z and use distribution.ppf(stats.norm.cdf(z))"
        if not is_discrete(heavy):
            mend += (
                ", or give PolynomialBasis isoprobabilistic=True, which does that for you; among "
                "other inputs, give it a list that is true for just this one"
            )
        warn(
            f"{describe(heavy)} has so heavy a tail that its polynomials are not complete. Unless "
            "the model is a polynomial, expansions and Gauss rules can settle on a wrong value, "
            f"with no sign of it. {mend}.",
        )


@cache
def standard_normal() -> Distribution:
    """One object, so that its recurrences are found once."""
    from scipy.stats import norm  # slow to import

    return norm()


def to_normal(law: Distribution, x: Array) -> Array:
    """The standard normal values that have the same quantiles, accurate in both tails."""
    below = law.cdf(x)
    z = np.where(below < 0.5, ndtri(below), -ndtri(law.sf(x)))
    if not np.isfinite(z).all():
        raise ValueError(
            f"The point {x[~np.isfinite(z)][0]:g} is on or beyond the edge of {describe(law)}, so "
            "it has no normal quantile, and an isoprobabilistic basis has no value there. Keep "
            "points strictly inside."
        )
    return z


def from_normal(law: Distribution, z: Array) -> Array:
    """The inverse of `to_normal`."""
    distinct, position = np.unique(z, return_inverse=True)  # a quantile can be slow to find
    tail = ndtr(-np.abs(distinct))
    return np.where(distinct < 0, law.ppf(tail), law.isf(tail))[position]
