"""Change a plan that costs too much: spend the user's max_cost well, or give up a hopeless run."""

import math
from dataclasses import replace
from itertools import product

import numpy as np

from uqlib._inputs import Array, as_number
from uqlib.montecarlo import planning
from uqlib.montecarlo.error_estimate import ErrorEstimate, estimate_errors
from uqlib.montecarlo.planning import Goal, Plan
from uqlib.montecarlo.statistics import Statistics

MOST_SAMPLES = 1e12  # Without a budget, a run may cost as much as this many samples of level 0.
_DAY = 86400  # seconds


def as_budget(max_cost: float | None) -> float | None:
    if max_cost is None or max_cost == math.inf:
        return max_cost
    return as_number(max_cost, "max_cost", above=0)


def allows(goal: Goal, max_cost: float | None, statistics: Statistics, targets: Array) -> bool:
    """Whether a round that an earlier run began is within this run's limits."""
    within_levels = len(targets) <= goal.max_level + 1
    return within_levels and statistics.cost_of(targets) <= (max_cost or math.inf)


def unless_hopeless(plan: Plan, statistics: Statistics, seconds_per_cost: float) -> Plan:
    """Stop a run without a budget if it would cost 10^12 cheap samples, or a month of one core."""
    limit = MOST_SAMPLES * statistics.costs(1)[0]
    days = seconds_per_cost * plan.forecast / _DAY
    if plan.done or (plan.forecast <= limit and days <= 30):
        return plan
    need = f"about {days:,.0f} days of one core"
    if plan.forecast > limit:
        need = f"a cost of about {plan.forecast:.2g}, and by default max_cost is {limit:.2g}"
    reason = f"it needs {need}. Raise rmse, or give max_cost for the best that a budget allows"
    return replace(plan, stop_reason=reason)


def out_of_budget(plan: Plan, max_cost: float) -> Plan:
    """Stop, and say what the goal would have cost."""
    reason = (
        f"max_cost is {max_cost:.2g}, and this is the best estimate that it allows. To reach "
        f"rmse would cost at least about {plan.forecast:.2g}. You can go on with resume= and a "
        "larger max_cost, which counts the cost so far"
    )
    return replace(plan, stop_reason=reason)


def within_budget(plan: Plan, statistics: Statistics, goal: Goal, max_cost: float) -> Plan:
    """The plan itself if max_cost can meet the goal, or else a step to the best that it can do."""
    have = statistics.counts
    reason: str | None
    is_pilot = not plan.forecast
    if math.isinf(max_cost) or (plan.converged and statistics.resumed):
        return plan
    if is_pilot and statistics.cost_of(plan.targets) > max_cost:
        plan = _part_of_the_pilot(plan, statistics, goal, max_cost)
        if not plan.done or statistics.spent <= max_cost:
            return plan
    if statistics.spent > max_cost:
        reason = (
            f"max_cost is {max_cost:.2g}. The budget was exceeded: the cost so far is "
            f"{statistics.spent:.2g}, counting any resumed samples, and the fewest that give an "
            "error estimate. Raise max_cost to go on"
        )
        return replace(plan, converged=False, stop_reason=reason)
    if plan.converged or (plan.forecast <= max_cost and not plan.stop_reason):
        return plan
    if plan.optional:
        reason = (
            "its estimates meet rmse, but its levels agree exactly, and max_cost does not pay for "
            f"a look at finer ones. Raise max_cost to {1.1 * plan.forecast:.2g}, or give "
            f"max_level={len(have) - 1} if you know that the levels are exact"
        )
        return replace(plan, stop_reason=reason)
    errors = estimate_errors(statistics, goal.alpha, goal.beta)
    targets = _towards_the_least_error(statistics, goal, errors, max_cost)
    if len(targets) > len(have) or np.any(targets > have):
        return Plan(targets, max_cost)
    reason = plan.stop_reason
    if not reason and errors.bias > goal.rmse:
        reason = planning.why_levels_cannot_help(errors, goal)
    if not reason:
        return out_of_budget(plan, max_cost)
    # Blame the levels alone if they have run out or the budget has not, and the bias is real.
    has_run_out = len(have) > goal.max_level or statistics.spent < max_cost / 2
    if not (has_run_out and (plan.stop_reason or errors.bias > 2 * math.sqrt(errors.variance))):
        reason = f"{out_of_budget(plan, max_cost).stop_reason}. It also seems that {reason}"
    return replace(plan, stop_reason=reason)


def _part_of_the_pilot(plan: Plan, statistics: Statistics, goal: Goal, max_cost: float) -> Plan:
    """Fewer samples on each level and, if that is not enough, fewer levels. Then the run ends."""
    pilot = plan.targets
    have = np.pad(statistics.counts, (0, len(pilot) - len(statistics.counts)))
    for levels, scale in product(range(len(pilot), 1, -1), 0.9 ** np.arange(200)):
        counts = np.pad(goal.allocation.rounded(scale * pilot[:levels]), (0, len(pilot) - levels))
        counts = np.maximum(counts, have)
        cost = statistics.cost_of(np.trim_zeros(counts))
        if cost <= max_cost:
            break
    if np.any(counts > have):
        return Plan(np.trim_zeros(counts), cost)
    reason = (
        f"max_cost is {max_cost:.2g}, and the pilot samples alone would cost "
        f"{statistics.cost_of(pilot):.2g}. The run took fewer, so even its error is only a rough "
        "estimate. Raise max_cost, or give a smaller pilot"
    )
    return replace(plan, stop_reason=reason)


def _towards_the_least_error(
    statistics: Statistics, goal: Goal, errors: ErrorEstimate, max_cost: float
) -> Array:
    """The next counts on the way to the least mean-square error that max_cost allows."""
    have = statistics.counts
    left = max_cost - statistics.spent

    def can_afford(pilots: Array) -> bool:
        """Pilot samples do little for the error, so they may take half of what is left."""
        return 0 < statistics.cost_of(pilots) - statistics.spent <= left / 2

    trustworthy = planning.counts_for_rare_events(statistics, goal)
    if can_afford(trustworthy):
        return trustworthy
    if errors.variance == 0:
        return have

    # More samples are useless once the variance is below rmse^2 / 2, or 1% of the squared bias.
    enough_samples = errors.variance < max(errors.bias**2 / 100, goal.rmse**2 / 2)
    # After a quarter of the budget, the bias is believed even if its last correction is noisy.
    bias_is_known = enough_samples or errors.last_is_certain or statistics.spent >= max_cost / 4
    best, variance = _best_counts(statistics, goal, errors, have, max_cost)
    longer = planning.with_another_level(statistics, goal)
    if can_afford(longer) and bias_is_known and not planning.corrections_stagnate(errors):
        forecast = errors.with_another_level(have[-1] / longer[-1])
        _, later_variance = _best_counts(statistics, goal, forecast, longer, max_cost)
        now = variance + errors.bias**2
        if math.isinf(now) or later_variance + forecast.bias**2 < planning.WORTH_A_LEVEL * now:
            return longer
    if enough_samples:
        return have
    return goal.allocation.step(have, best, statistics.costs(len(have)), left)


def _best_counts(
    statistics: Statistics, goal: Goal, errors: ErrorEstimate, have: Array, max_cost: float
) -> tuple[Array, float]:
    """The counts that spend max_cost best, and their variance, by bisection on that variance."""
    costs = statistics.costs(len(have))
    power = goal.allocation.power
    best = have
    affordable = errors.variance
    # A round cannot use a billion times the cost so far, and such a ratio could underflow.
    too_costly = affordable * np.clip(statistics.cost_of(have) / max_cost / 1e3, 1e-12, 1) ** power
    while affordable > 1.001 * too_costly:
        middle = math.sqrt(too_costly) * math.sqrt(affordable)
        counts = goal.allocation.wanted(errors, have, costs, middle)
        if statistics.cost_of(counts) <= max_cost:
            best = counts
            affordable = middle
        else:
            too_costly = middle
    return best, float(errors.squared_errors @ (have / best) ** power)
