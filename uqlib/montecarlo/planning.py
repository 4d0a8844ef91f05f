"""Decide a multilevel run's next round: more samples, another level, or stop.

These are pure functions of the statistics so far, so a table of samples can stand in for a model.
`next_round` is the algorithm of Giles (2008), and the functions below it are its steps and
safeguards. Their thresholds are our own: run `benchmarks/calibration.py` after changing one.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from uqlib._inputs import Array, as_count, as_number
from uqlib.montecarlo import rare
from uqlib.montecarlo.allocation import RandomAllocation, SobolAllocation, power_of_two
from uqlib.montecarlo.error_estimate import ErrorEstimate, estimate_errors
from uqlib.montecarlo.statistics import FIRST_LEVELS, Statistics

BIAS_SHARE = 0.5  # The squared bias may take this share of rmse^2, which is the usual even split.
WORTH_A_LEVEL = 0.95  # A forecast saving of less than 5% is within the forecast's own error.
DEEPEST_LOOK = 9  # Trial samples go no further than this level. Finer ones might exhaust memory.


@dataclass(frozen=True)
class Goal:
    """What the user asked for."""

    rmse: float
    allocation: RandomAllocation | SobolAllocation = field(default_factory=RandomAllocation)
    max_level: int = 20
    alpha: float | None = None
    beta: float | None = None

    def __post_init__(self) -> None:
        # Outside this range, the square of rmse is not a double.
        object.__setattr__(self, "rmse", as_number(self.rmse, "rmse", 1e-150, 1e150))
        object.__setattr__(self, "max_level", as_count(self.max_level, "max_level"))
        for name in "alpha", "beta":
            if getattr(self, name) is not None:
                object.__setattr__(self, name, as_number(getattr(self, name), name, above=0))


@dataclass(frozen=True)
class Plan:
    """The sample counts to reach next, unless the run is done."""

    targets: Array
    forecast: float = 0.0  # The cost of the whole run, or zero until the pilot has shown it.
    optional: bool = False  # Whether the run can do without these samples, if the model fails.
    converged: bool = False
    stop_reason: str | None = None  # Why the run must end without reaching its goal.

    @property
    def done(self) -> bool:
        return self.converged or self.stop_reason is not None


def next_round(statistics: Statistics, goal: Goal) -> Plan:
    """One pass through the adaptive algorithm. The numbers of its steps are those in the book."""
    have = statistics.counts

    # Start with a few pilot samples on each of the first levels.
    pilot = pilot_counts(statistics, goal)
    if len(have) < len(pilot) or np.any(have < pilot):
        return Plan(pilot)

    # Steps 1 and 3: estimate each level's variance, and the bias. Then find the counts that would
    # meet rmse, by the formula in `allocation.optimal`.
    costs = statistics.costs(len(have))
    errors = estimate_errors(statistics, goal.alpha, goal.beta)
    bias_is_known = errors.variance <= goal.rmse**2
    budget = variance_budget(goal, errors.bias if bias_is_known else 0)
    wanted = goal.allocation.wanted(errors, have, costs, budget)

    def plan(targets: Array, stop_reason: str | None = None) -> Plan:
        forecast = max(statistics.cost_of(wanted), statistics.cost_of(targets))
        return Plan(targets, forecast, stop_reason=stop_reason)

    # Believe no variance that rests on a few rare samples.
    trustworthy = counts_for_rare_events(statistics, goal)
    if np.any(have < trustworthy):
        return plan(trustworthy)

    # Step 4: add a level if the bias is too large, or if a smaller one would make the run cheaper.
    if bias_is_too_large(errors, goal) or level_would_pay(statistics, goal, errors, wanted):
        return plan(with_another_level(statistics, goal), why_levels_cannot_help(errors, goal))

    # Step 2: add samples if the variance is too large.
    if errors.variance > budget:
        return plan(goal.allocation.step(have, wanted, costs))

    # The estimates now meet rmse. Before stopping, see whether the corrections bear them out.
    if errors.hidden_bias > 2 * goal.rmse:
        return plan(with_less_noise(have))
    if trend_is_too_short(statistics, goal):
        return plan(with_another_level(statistics, goal))
    return look_at_finer_levels(statistics, goal) or Plan(have, statistics.spent, converged=True)


def pilot_counts(statistics: Statistics, goal: Goal) -> Array:
    """The counts so far, raised to the pilot on the first levels and on all others in use."""
    have = statistics.counts
    levels = max(len(have), min(FIRST_LEVELS, goal.max_level + 1))
    counts = goal.allocation.pilot(statistics.costs(levels))
    looked_at = slice(statistics.used, len(have))
    counts[looked_at] = goal.allocation.rounded(have[looked_at])
    counts[: len(have)] = np.maximum(counts[: len(have)], have)
    return counts


def variance_budget(goal: Goal, bias: float) -> float:
    """The variance may have the part of rmse^2 that the bias leaves, less a margin.

    The margin allows for error in the estimated variances and bias. If the bias is above
    rmse / sqrt(2), a level will be added to reduce it, so the plan treats it as small already. The
    factor `trust` is 1, except for Sobol points.
    """
    most = 0.85
    bias_share = min(bias / goal.rmse, 1) ** 2
    share = most if bias_share > BIAS_SHARE else min(1 - bias_share, most)
    return goal.allocation.trust * share * goal.rmse**2


def counts_for_rare_events(statistics: Statistics, goal: Goal) -> Array:
    """The least counts at which the sample variances can be believed.

    A sample variance is unreliable if the kurtosis is large, so the pilot then grows. If almost all
    samples are equal, a rare event may not have happened yet, so the run searches for one.
    """
    have = statistics.counts
    costs = statistics.costs(statistics.used)
    # The factor is capped, so that one wild sample cannot make the run endless.
    factor = np.clip(statistics.values.widest.kurtosis / rare.MILD_KURTOSIS, 1, 64)
    counts = goal.allocation.pilot(costs) * power_of_two(factor)
    search = rare.search_target(
        statistics.values, goal.rmse, statistics.resumed, statistics.deterministic
    )
    if search:
        # The event may be out of a coarse level's reach, so each level gets the same work.
        on_level_0 = min(2 * have[0], search)
        counts = np.maximum(counts, power_of_two(on_level_0 * (costs[0] / costs)))
    return np.maximum(np.append(counts, have[len(counts) :]), have)


def bias_is_too_large(errors: ErrorEstimate, goal: Goal) -> bool:
    """Whether the bias exceeds rmse / sqrt(2).

    While the variance is still large, noise can pass for bias. So until then, only a last
    correction that stands well out from its noise may add a level.
    """
    can_tell = errors.variance <= goal.rmse**2 or errors.last_is_certain
    return can_tell and errors.bias > math.sqrt(BIAS_SHARE) * goal.rmse


def level_would_pay(
    statistics: Statistics, goal: Goal, errors: ErrorEstimate, wanted: Array
) -> bool:
    """Whether a new level costs less than it saves, by leaving more of rmse^2 to the variance."""
    if errors.variance > goal.rmse**2 or len(wanted) > goal.max_level or statistics.levels_agree:
        return False
    costs = statistics.costs(len(wanted) + 1)
    growth = math.sqrt(errors.variance_ratio * costs[-1] / costs[-2])
    by_trend = wanted[-1] * costs[-2] * growth
    # A pilot adds its own cost just once, so it is halved to make up for the square below.
    by_pilot = goal.allocation.pilot(costs)[-1] * costs[-1] / 2
    extra = max(by_trend, by_pilot) / statistics.cost_of(wanted)
    now = variance_budget(goal, errors.bias)
    then = variance_budget(goal, errors.bias * errors.bias_ratio)
    # The optimal cost is (sum of sqrt(V C))^2 / v. A new level multiplies that sum by 1 + extra,
    # and changes v from `now` to `then`. So this is the new cost divided by the old one.
    return bool((1 + extra) ** 2 * now / then < WORTH_A_LEVEL)


def with_less_noise(have: Array) -> Array:
    """Twice the samples on the last three levels, to reduce the standard errors of their means."""
    counts = have.copy()
    counts[1:][-3:] *= 2
    return counts


def trend_is_too_short(statistics: Statistics, goal: Goal) -> bool:
    """Whether the corrections began to vary so late that fewer than three can show their trend."""
    return statistics.trend_length < FIRST_LEVELS - 1 and len(statistics.levels) <= goal.max_level


def look_at_finer_levels(statistics: Statistics, goal: Goal) -> Plan | None:
    """If the levels agree exactly, take a few samples on finer ones, to see whether those do too.

    The model may be exact. But its coarse levels may also all be unstable, or all miss the same
    feature. The look costs about a tenth of the run, or twice the first pilot if that is more.
    """
    have = statistics.counts
    if not (statistics.levels_agree and statistics.can_look):
        return None
    costs = statistics.costs(statistics.used)
    allowance = max(have[: len(costs)] @ costs / 10, 2 * goal.allocation.pilot(costs) @ costs)
    # The costs are extrapolated, because the user's function may not know such fine levels.
    steps = np.arange(1, min(DEEPEST_LOOK, goal.max_level) - len(costs) + 2)
    finer = costs[-1] * (costs[-1] / costs[-2]) ** steps
    # Go one level deeper, and as many more as the allowance pays for at the fewest samples each.
    fewest = goal.allocation.rounded(np.zeros(len(finer)))
    finer = finer[(np.cumsum(fewest * finer) <= allowance) | (steps == 1)]
    if len(costs) + len(finer) <= len(have):
        return None
    # Those levels then get equal shares of the allowance.
    counts = goal.allocation.rounded(allowance / len(finer) / finer)
    new = slice(len(have) - len(costs), None)
    forecast = statistics.spent + (counts[new] + statistics.probes) @ finer[new]
    return Plan(np.append(have, counts[new]), forecast, optional=True)


def with_another_level(statistics: Statistics, goal: Goal) -> Array:
    """The counts so far, and a pilot for the next level if max_level allows one."""
    have = statistics.counts
    if len(have) > goal.max_level:
        return have
    return np.append(have, goal.allocation.pilot(statistics.costs(len(have) + 1))[-1])


def why_levels_cannot_help(errors: ErrorEstimate, goal: Goal) -> str | None:
    """The reason to stop adding levels, or None if more of them may help.

    Each level costs more than the last, so a run that cannot succeed should find out early.
    """
    sizes = errors.sizes
    finest = len(sizes) - 1
    if corrections_stagnate(errors):
        return (
            f"the corrections do not shrink (level {finest} still adds {sizes[-1]:.2g}), so the "
            "bias does not decay. Check the model with uq.mlmc_diagnostics"
        )
    bias_at_max_level = 0.0
    if _trend_is_clear(errors) and np.all(np.diff(sizes[-6:]) < 0):
        best_ratio = min(errors.bias_ratio, sizes[-1] / sizes[-2])
        last_size = sizes[-1] * best_ratio ** (goal.max_level - finest)
        bias_at_max_level = last_size * min(best_ratio / (1 - best_ratio), 1)
    if finest >= goal.max_level or bias_at_max_level > goal.rmse:
        return (
            f"the bias is about {errors.bias:.2g} on level {finest}, and shrinks too slowly to "
            f"reach rmse by max_level={goal.max_level}. Raise rmse or max_level"
        )
    return None


def corrections_stagnate(errors: ErrorEstimate) -> bool:
    """Whether the last correction is nearly as large as those three to five levels back."""
    return _trend_is_clear(errors) and errors.sizes[-1] > 0.9 * errors.sizes[-6:-3].max()


def _trend_is_clear(errors: ErrorEstimate) -> bool:
    """Over fewer than seven corrections, a lack of decay may be only a slow start."""
    return errors.trend_length >= 7 and errors.last_is_certain
