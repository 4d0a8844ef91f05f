"""Whether the samples have varied often enough for their variance to be believed.

An event that has not happened adds nothing to a sample variance, and one that has happened a few
times adds an amount that is mostly luck. A run that stopped on either would stop when lucky.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from uqlib.montecarlo.moments import Moments

# A variance's relative error is about sqrt(kurtosis / samples), so heavy tails need more samples.
MILD_KURTOSIS = 15  # Up to this, the usual pilot gives the variance to about a quarter.
_HANDFUL = 10  # If fewer samples than this carry the whole variance, it is mostly luck.
_SPARE_HITS = 2  # These are added to those seen, as in the Agresti-Coull interval for a proportion.
_RULE_OF_THREE = 3  # After M misses, 3 / M bounds a probability with 95% confidence.
_LUCK = 100  # In an exponential tail, one hit in a hundred is this much smaller than is typical.
_SEARCH = 2**16  # This many samples show all but one in 700 events of probability 1e-4.
_SEARCH_IF_DETERMINISTIC = 2**12  # A model that ignores rng may have a generator of its own.
_FURTHER = 16  # After a hit, or when resumed, the search goes this many times as far.


def pooled(parts: Sequence[Moments]) -> Moments:
    """The spread of several groups, each about its own mean, with the mean of the last."""
    sums = (sum(getattr(part, name) for part in parts) for name in ("squares", "cubes", "fourths"))
    return Moments(sum(part.count for part in parts), parts[-1].mean, *sums)


def cautious_variance(moments: Moments) -> Any:
    """The sample variance, as if the samples that carry it had come a few more times."""
    excess = np.maximum(moments.kurtosis - 3, 0)  # none for a normal law
    return moments.variance * (1 + _SPARE_HITS * excess / moments.count)


def unseen_error(moments: Moments, deterministic: bool) -> float:
    """The error that equal samples may have, if a rare one differs by as much as their size."""
    if deterministic or np.any(moments.varied):
        return 0.0
    return _RULE_OF_THREE * float(np.abs(moments.mean).max() or np.inf) / moments.count


def doubt(moments: Moments, rmse: float, deterministic: bool) -> str | None:
    """Why the samples' own error estimate may not show that they meet rmse, if it may not."""
    if not np.any(moments.varied):
        if unseen_error(moments, deterministic) <= rmse:
            return None
        return (
            f"all {moments.count:,} samples are equal. Either the quantity is constant, or it "
            "differs only in an event too rare to have happened, and then its error is unknown"
        )
    widest = moments.widest
    if widest.kurtosis <= MILD_KURTOSIS:
        return None
    hits = moments.count / widest.kurtosis
    jump = np.sqrt(widest.fourths / widest.squares)
    if hits >= _HANDFUL or _LUCK * jump / moments.count <= rmse:
        return None
    return (
        f"about {hits:.0f} of the {moments.count:,} samples carry all the variance, which is too "
        "few to know the error"
    )


def search_target(moments: Moments, rmse: float, resumed: float, deterministic: bool) -> float:
    """How many samples to take at most in search of variation, or zero if there is enough.

    Equal samples always call for a search, since their size says little of a rare event's.
    """
    limit = max(_SEARCH, _FURTHER * resumed)
    if not np.any(moments.varied):
        return _SEARCH_IF_DETERMINISTIC if deterministic else limit
    return _FURTHER * limit if doubt(moments, rmse, deterministic) else 0
