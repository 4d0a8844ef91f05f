"""Whether the inputs of some runs can support a fit. Such a set of inputs is called a design."""

from contextlib import suppress
from itertools import combinations

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from uqlib._inputs import Array, Indices
from uqlib._warnings import warn
from uqlib.chaos.basis import PolynomialBasis
from uqlib.chaos.distributions import Distribution, describe
from uqlib.chaos.gauss import golub_welsch

_FALSE_ALARM = 1e-3  # the chance that a random sample fails the test for a gap


def check_design(
    points: Array, weights: Array, groups: Indices | None, basis: PolynomialBasis, sparse: bool
) -> bool:
    """Refuse or warn, and return whether the runs can show all the basis's interactions."""
    mend = "Add runs" if sparse else "Add runs, lower the degree, or pass sparse=True"
    if len(points) <= (2 if sparse else len(basis)):
        raise ValueError(
            f"There are {len(points)} runs at different points, which is too few to fit and test "
            f"{len(basis):,} terms. {mend}."
        )
    labels = [repr(name) for name in basis._names or range(points.shape[1])]
    degrees = basis.indices.max(axis=0)
    tied = []
    for r, law in enumerate(basis.distributions):
        x = np.unique(points[:, r])
        if len(x) <= degrees[r] and len(x) < len(points):
            fault = "is constant" if len(x) == 1 else f"takes only {len(x)} values"
            raise ValueError(
                f"Input {labels[r]} {fault} in these runs, so they say nothing of its polynomial "
                f"of degree {len(x)}. Leave the input out, or lower its degree."
            )
        if len(x) < len(points):
            tied.append(r)
        if misfit := _misfit(x, law, len(labels), is_used=degrees[r] > 0):
            warn(
                f"Input {labels[r]} runs from {x[0]:g} to {x[-1]:g}, {misfit}. Check the order of "
                "the columns and their units, and note that stats.uniform takes the lower end and "
                "the width. If runs were dropped, the fit only guesses what they would have given."
            )
    used = np.flatnonzero(degrees)
    # Repeated or related runs are worth fewer independent ones.
    shares = weights if groups is None else np.bincount(groups, weights)
    worth = shares.sum() ** 2 / (shares @ shares)
    _warn_if_correlated(points[:, used], weights, worth, [labels[r] for r in used])
    # A fit with every term finds this fault for itself, and refuses.
    for i, j in combinations(tied if sparse else [], 2):
        is_coupled = np.any(basis.indices[:, i] * basis.indices[:, j])
        if is_coupled and not _vary_together(points[:, [i, j]]):
            warn(
                f"Inputs {labels[i]} and {labels[j]} never vary together in these runs, as when "
                "only one is changed at a time. So the runs cannot tell their own effects from "
                "their interaction, and the Sobol indices may be quite wrong. Add runs that are "
                "spread at random."
            )
            return False
    return True


def _misfit(x: Array, law: Distribution, inputs: int, is_used: bool) -> str | None:
    """What is wrong with these sorted, distinct values as a design for this law.

    The test is for a part of the law that has no runs, and not for a random sample. So a Latin
    hypercube passes, as does a design that is moderately wider than an unbounded law.
    """
    low, high = law.support()
    slack = 1e-6 * np.ptp(x) + 1e-7 * np.abs(x).max()  # A table's values are often rounded.
    if x[0] < low - slack or x[-1] > high + slack:
        return f"which {describe(law)} does not allow"
    # The probability below the first value, between each two, and above the last.
    gaps = np.append(law.cdf(x - slack), 1) - np.append(0, law.cdf(x + slack))
    # A design that is wider than the law is thin in its middle. That is a hole only if it is also
    # wide for the design's own range, or is very large.
    gaps[1:-1] = np.clip(np.diff(x) / (np.ptp(x) or 1), gaps[1:-1] / 2.5, gaps[1:-1])
    # A random sample leaves a given gap above g with probability (1 - g)^n. A deliberate design
    # may have wider gaps in the middle, and no gap below 2% is worth a warning.
    limits = np.full(len(gaps), 1 - (_FALSE_ALARM / inputs / len(gaps)) ** (1 / len(x)))
    limits[1:-1] = limits[1:-1].clip(min=1.5 / np.sqrt(len(x)))
    if not is_used or np.all(gaps <= limits.clip(min=0.02)) or _ends_as_a_gauss_rule(x, law):
        return None
    worst = np.argmax(gaps - limits)
    start, stop = np.r_[low, x, high][worst : worst + 2]
    return (
        f"and has no value between {start:g} and {stop:g}, where {describe(law)} has "
        f"{law.cdf(stop - slack) - law.cdf(start + slack):.0%} of its probability"
    )


def _ends_as_a_gauss_rule(x: Array, law: Distribution) -> bool:
    """The Gauss points of a skewed law leave much of it uncovered, and are a sound design."""
    with suppress(ValueError):  # The law may lack the moments for so many points.
        for count in range(2, min(len(x), 40) + 1):
            if np.allclose(golub_welsch(law, count)[0][[0, -1]], x[[0, -1]], 0, 1e-4 * np.ptp(x)):
                return True
    return False


def _warn_if_correlated(points: Array, weights: Array, worth: float, labels: list[str]) -> None:
    if len(labels) < 2 or worth < 10:  # Among so few runs, even a perfect correlation is common.
        return
    # Ranks are used, because two large values of heavy-tailed inputs can coincide by chance.
    ranks = [np.unique(x, return_inverse=True)[1] for x in points.T]
    covariance = np.cov(ranks, aweights=weights)
    deviations = np.sqrt(covariance.diagonal())
    sizes = np.abs(np.triu(covariance / np.outer(deviations, deviations), 1))
    if sizes.max() > min(6 / np.sqrt(worth), 0.999):
        first, second = np.unravel_index(sizes.argmax(), sizes.shape)
        warn(
            f"Inputs {labels[first]} and {labels[second]} have a correlation of size "
            f"{sizes.max():.2f} in these runs. The expansion's mean, variance and indices are for "
            "independent inputs.",
        )


def _vary_together(pair: Array) -> bool:
    """Whether the product of two inputs is more than a combination of 1 and each of them."""
    x, y = ((pair - pair.mean(axis=0)) / pair.std(axis=0)).T
    return bool(np.linalg.matrix_rank(np.c_[np.ones(len(x)), x, y, x * y], rtol=1e-6) == 4)


def related_runs(points: Array) -> Indices | None:
    """A group number for each run, if many runs were made from others by changing one input.

    In a grid, or a coarsely rounded table, all runs are related. There is then nothing to group.
    """
    count, inputs = points.shape
    # In such a design every input repeats most of its values.
    if inputs < 2 or any(len(np.unique(x)) > 0.8 * count for x in points.T):
        return None
    # Runs are joined if they share any input. If that joins too many, they must share all but one.
    for shared in points.T[:, :, None], [np.delete(points, r, axis=1) for r in range(inputs)]:
        found = [np.unique(x, axis=0, return_index=True, return_inverse=True) for x in shared]
        twins = np.concatenate([first[which.ravel()] for _, first, which in found])
        links = coo_array(
            (np.ones(len(twins)), (np.tile(range(count), inputs), twins)), (count,) * 2
        )
        number, groups = connected_components(links, directed=False)
        if number <= count / 2 and np.bincount(groups).max() <= count / 4:
            return groups
    return None
