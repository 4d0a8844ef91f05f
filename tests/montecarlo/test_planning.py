"""Planning needs only statistics, so these tests give it tables and never a model."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from uqlib.montecarlo import budget
from uqlib.montecarlo.moments import Moments, PairMoments
from uqlib.montecarlo.planning import Goal, Plan, next_round
from uqlib.montecarlo.statistics import LevelStatistics, Statistics


def doubling(levels):
    return 2.0 ** np.arange(levels)


def exact(counts, mean=lambda level: 2.0**-level):
    """Statistics with no sampling noise, of normal corrections whose variance is 4^-level."""
    levels = []
    for level, count in enumerate(map(int, counts)):
        variance = 4.0**-level
        sums = np.array([mean(level), (count - 1) * variance, 0, 2 * count * variance**2])
        moments = Moments(count, *sums)
        levels.append(LevelStatistics(PairMoments(moments, moments)))
    return Statistics(tuple(levels), doubling)


def follow(goal, **options):
    """The last plan and the last statistics, when every plan is carried out exactly."""
    statistics = exact([])
    for _ in range(100):
        if (plan := next_round(statistics, goal)).done:
            return plan, statistics
        statistics = exact(plan.targets, **options)
    raise AssertionError("The plans do not end.")


def test_the_first_plan_is_a_pilot_on_four_levels():
    assert next_round(exact([]), Goal(0.01)).targets.tolist() == [200, 142, 100, 71]
    assert len(next_round(exact([]), Goal(0.01, max_level=1)).targets) == 2


@pytest.mark.parametrize("rmse", [1e-3, 1e-4])
def test_the_plans_end_at_the_optimal_counts_for_the_true_bias(rmse):
    plan, statistics = follow(Goal(rmse, alpha=1))
    levels = np.arange(len(statistics.counts))
    variance = np.sum(4.0**-levels / statistics.counts)
    bias = 2.0 ** -levels[-1]
    assert plan.converged
    assert 0.8 * rmse**2 < variance + bias**2 <= rmse**2
    # The optimal count is proportional to sqrt(V / C), wherever it is above the pilot.
    assert_allclose(statistics.counts[:6] * 8 ** (levels[:6] / 2), statistics.counts[0], rtol=0.01)


def test_a_correction_that_is_zero_by_accident_does_not_end_the_run():
    counts = [10**9] * 4
    statistics = exact(counts, mean=lambda level: 0 if level == 3 else 2.0**-level)
    assert len(next_round(statistics, Goal(0.01)).targets) == 5
    assert next_round(exact(counts, mean=lambda level: level == 0), Goal(0.01)).converged


def test_corrections_that_do_not_shrink_end_the_run_with_that_reason():
    plan, statistics = follow(Goal(0.01), mean=lambda level: 0.3)
    assert "does not decay" in plan.stop_reason
    assert len(statistics.counts) == 8


@given(
    counts=st.lists(st.integers(200, 10**6), min_size=4, max_size=9),
    rmse=st.floats(1e-5, 1),
    ratio=st.floats(0.1, 1.2),
)
def test_a_plan_keeps_every_sample_and_either_ends_or_asks_for_more(counts, rmse, ratio):
    statistics, goal = exact(counts, mean=lambda level: ratio**level), Goal(rmse)
    plan = next_round(statistics, goal)
    assert np.all(plan.targets[: len(counts)] >= counts)
    assert plan.done or plan.targets.sum() > sum(counts)
    assert_array_equal(next_round(statistics, goal).targets, plan.targets)


@given(max_cost=st.floats(1e4, 1e8), ratio=st.floats(0.2, 0.7))
def test_no_plan_within_a_budget_exceeds_it(max_cost, ratio):
    goal, statistics = Goal(1e-9), exact([200, 142, 100, 71], mean=lambda level: ratio**level)
    while True:
        plan = budget.within_budget(next_round(statistics, goal), statistics, goal, max_cost)
        if plan.done:
            break
        statistics = exact(plan.targets, mean=lambda level: ratio**level)
        assert statistics.spent <= max_cost
    assert not plan.converged


def test_a_slow_model_is_judged_by_the_clock():
    def reason(forecast):
        plan = Plan(np.array([1.0]), forecast)
        return budget.unless_hopeless(plan, exact([100]), seconds_per_cost=1).stop_reason

    assert "1,157 days" in reason(1e8)
    assert reason(1e5) is None


def test_a_bias_that_max_level_can_just_remove_does_not_end_the_run():
    # The bias of level 8 is 4^-8 / 3, although its correction is above rmse.
    plan, statistics = follow(Goal(1e-5, alpha=2, max_level=8), mean=lambda level: 4.0**-level)
    assert plan.converged
    assert len(statistics.counts) == 9
