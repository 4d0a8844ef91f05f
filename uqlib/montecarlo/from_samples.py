"""Multilevel Monte Carlo on samples that were run elsewhere."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uqlib._inputs import Array, as_array, as_number, as_output, as_real
from uqlib._warnings import warn
from uqlib.montecarlo import planning
from uqlib.montecarlo.allocation import RandomAllocation
from uqlib.montecarlo.diagnostics import telescoping_gaps, telescoping_warning
from uqlib.montecarlo.error_estimate import estimate_errors
from uqlib.montecarlo.moments import PairMoments
from uqlib.montecarlo.planning import Goal, Plan
from uqlib.montecarlo.result import MultilevelResult, conclude, summarise
from uqlib.montecarlo.running.state import RunState
from uqlib.montecarlo.statistics import FEW_SAMPLES, FIRST_LEVELS, LevelStatistics, Statistics


def mlmc_from_samples(
    pairs: Sequence[tuple[ArrayLike, ArrayLike | None]],
    costs: ArrayLike,
    rmse: float,
    alpha: float | None = None,
    refinement: float = 2,
) -> MultilevelResult:
    """The estimate of :func:`mlmc` from samples that you ran yourself, and which to run next.

    Start with about 20 samples on each of three or four levels. Then run the result's
    ``more_samples``, add them to those that you have, and call this again until it is all zero.
    Then ``converged`` is true, or a warning says why the request cannot be met. The plan is that of
    :func:`mlmc` in larger steps, because each round may wait in a queue.

    All samples must be independent, within a level and between levels, so give each its own seed.
    There is a warning if a level's coarse values clearly differ from the fine values below them.

    Parameters
    ----------
    pairs : sequence of (fine, coarse)
        ``pairs[l]`` holds all samples of level l so far, one to a row, and at least two. The two
        values in a row come from the same random inputs. On level 0, ``coarse`` is ignored. A value
        may be an array, of one shape on all levels.
    costs : array_like
        The work for one pair on each level, in any unit. The costs of further levels are
        extrapolated from the last two.
    rmse, alpha, refinement : float
        As for :func:`mlmc`.

    Examples
    --------
    >>> wire, rng = uq.models.Wire(), np.random.default_rng(0)
    >>> pairs = [wire(level, 20, rng) for level in range(3)]
    >>> result = uq.mlmc_from_samples(pairs, [wire.cost(level) for level in range(3)], rmse=1e-4)
    >>> result.converged, len(result.more_samples)
    (False, 4)
    """
    levels = _as_levels(pairs)
    refinement = as_number(refinement, "refinement", above=1)
    known = as_array(costs, "costs")
    if known.ndim != 1 or len(known) < len(levels) or np.any(known <= 0):
        raise ValueError(
            f"costs must hold a positive number for each of the {len(levels)} levels, got {known}."
        )
    growth = known[-1] / known[-2] if len(known) > 1 else refinement

    def all_costs(count: int) -> Array:
        return np.append(known, known[-1] * growth ** np.arange(1, count))[:count]

    statistics = Statistics(tuple(levels), all_costs, refinement)
    goal = Goal(rmse, RandomAllocation(given_pilot=(FEW_SAMPLES,)), max(20, len(levels) - 1), alpha)
    plan = planning.next_round(statistics, goal)
    # Coarse values that are all zero mean that the user has given the corrections themselves.
    coarse = [level.moments.coarse for level in levels[1:]]
    has_pairs = any(each and np.any(each.sums[:2]) for each in coarse)
    gaps = telescoping_gaps(statistics)
    gaps[1:][np.minimum(statistics.counts[1:], statistics.counts[:-1]) < FEW_SAMPLES] = 0
    if has_pairs and (finding := telescoping_warning(gaps, threshold=6)):
        warn(finding)
    converged = plan.done and conclude("mlmc_from_samples", statistics, plan, goal.rmse, "Run more")
    targets = statistics.counts if plan.done else with_later_rounds(plan, statistics, goal)
    return summarise(statistics, RunState((), levels), goal, converged, targets)


def with_later_rounds(plan: Plan, statistics: Statistics, goal: Goal) -> Array:
    """The plan's counts, together with those that the next few plans would probably ask for."""
    have = statistics.counts
    if len(have) < 3 or plan.optional:
        return plan.targets
    errors = estimate_errors(statistics, goal.alpha)
    trend_is_known = errors.last_is_certain or errors.variance <= goal.rmse**2
    trend_is_known &= len(have) >= FIRST_LEVELS and math.isfinite(errors.bias)
    # Set the sampling error to zero, so that only the bias decides the number of levels.
    errors = replace(errors, squared_errors=0 * errors.squared_errors)
    counts = have
    while True:
        budget = planning.variance_budget(goal, errors.bias if trend_is_known else 0)
        wanted = goal.allocation.wanted(errors, counts, statistics.costs(len(counts)), budget)
        needs_a_level = planning.bias_is_too_large(errors, goal)
        needs_a_level |= planning.level_would_pay(statistics, goal, errors, wanted)
        may_add = trend_is_known and len(counts) < min(len(have) + 3, goal.max_level + 1)
        if len(counts) >= len(plan.targets) and not (needs_a_level and may_add):
            break
        counts = np.append(counts, FEW_SAMPLES)
        errors = errors.with_another_level(fewer=1)
    # If the counts are still far off, ask for half, because the variances are rough. If they are
    # near, ask for 5% extra, which usually saves a round.
    step = 1.05 * wanted if wanted[0] <= 10 * have[0] else wanted / 2
    targets = np.where(wanted > counts, np.ceil(step).clip(counts, 30 * counts), counts)
    return np.maximum(targets, np.pad(plan.targets, (0, len(targets) - len(plan.targets))))


def _as_levels(pairs: Any) -> list[LevelStatistics]:
    levels: list[LevelStatistics] = []
    if isinstance(pairs, dict) or not np.iterable(pairs) or not len(pairs := list(pairs)):
        raise ValueError("pairs must be a list with (fine, coarse) for each level, from level 0.")
    for level, pair in enumerate(pairs):
        if not isinstance(pair, tuple | list | np.ndarray) or len(pair) != 2:
            raise ValueError(
                f"pairs[{level}] must be (fine, coarse): two arrays, each with a row for every "
                "sample. On level 0, coarse may be None."
            )
        count = len(np.atleast_1d(as_real(pair[0], f"The fine array of level {level}")))
        if count < 2:
            raise ValueError(f"Level {level} needs at least two samples, to have a variance.")
        shape = np.shape(levels[0].correction.mean) if levels else (...,)
        fine = _as_samples(pair[0], "fine", level, (count, *shape))
        coarse = _as_samples(pair[1], "coarse", level, fine.shape) if level else None
        levels.append(LevelStatistics(PairMoments.of(fine, coarse)))
    return levels


def _as_samples(values: Any, which: str, level: int, shape: tuple[Any, ...]) -> Array:
    name = f"The {which} array of level {level}"
    advice = "Give a fine and a coarse row for each sample, and values of one shape on all levels."
    array = as_output(values, name, [shape], advice, if_not_finite=None)
    failed = np.flatnonzero(~np.isfinite(array).reshape(len(array), -1).all(axis=1))
    if len(failed):
        raise ValueError(
            f"{name} holds NaN or infinity in {len(failed)} of {len(array)} rows, first in row "
            f"{failed[0]}, counting from 0. Fix the solver and run those same inputs again. To "
            "drop or redraw the samples that fail would bias the mean."
        )
    return array
