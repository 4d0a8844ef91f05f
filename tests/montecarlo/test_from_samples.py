"""Estimates and plans from samples that the user ran."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import uqlib as uq
from tests.montecarlo.error_bounds import assert_calibrated
from tests.montecarlo.known_models import KNOWN, calibrate, in_rounds


def model(level, n, rng, shape=()):
    z = rng.standard_normal((n, *shape))
    return z + (1 + z) / 2**level, z + (1 + z) / 2 ** (level - 1)


def samples(counts, shape=()):
    rng = np.random.default_rng(0)
    return [model(level, n, rng, shape) for level, n in enumerate(counts)]


@given(
    counts=st.lists(st.integers(12, 300), min_size=1, max_size=7),
    shape=st.sampled_from([(), (1,), (2, 3)]),
    rmse=st.floats(1e-3, 10),
)
def test_the_estimate_is_the_telescoping_sum_and_the_plan_is_empty_just_when_done(
    counts, shape, rmse
):
    pairs = samples(counts, shape)
    result = uq.mlmc_from_samples(pairs, 2.0 ** np.arange(len(counts)), rmse)
    corrections = [pairs[0][0], *(fine - coarse for fine, coarse in pairs[1:])]
    assert_allclose(result.estimate, sum(each.mean(axis=0) for each in corrections), atol=1e-14)
    assert_allclose(result.variances, [each.var(axis=0, ddof=1) for each in corrections])
    assert result.samples.tolist() == counts
    assert len(result.more_samples) >= max(len(counts), 4)
    assert result.more_samples.min() >= 0
    assert np.all(result.more_samples[len(counts) :] >= 2)
    assert result.converged == (not result.more_samples.any())
    assert result.rmse <= rmse or not result.converged


@pytest.mark.parametrize(
    "name", ["variance wins", "cost wins", "zero on level 4", "call option", "wire", "mixed rates"]
)
@pytest.mark.slow
def test_following_the_plan_meets_the_request_in_few_rounds(name):
    rounds = [[] for _ in range(20)]

    def estimator(model, rmse, rng):
        return in_rounds(model, rmse, rng, rounds[rng])

    errors, _ = calibrate(estimator, name, KNOWN[name][2][1], seeds=len(rounds))
    assert_calibrated(errors)
    assert np.median([len(each) for each in rounds]) <= 8


def test_the_costs_of_new_levels_are_extrapolated_or_may_be_given():
    pairs = samples([50, 50, 50])
    plans = [uq.mlmc_from_samples(pairs, costs, 0.01) for costs in ([1, 3, 9], [1, 3, 9, 27, 81])]
    assert_array_equal(plans[0].more_samples, plans[1].more_samples)
    assert plans[1].cost == 50 * 13


def test_mlmc_can_go_on_from_such_a_result_and_says_what_it_would_run_next(tmp_path):
    start = pickle.loads(pickle.dumps(uq.mlmc_from_samples(samples([900] * 4), [1, 2, 4, 8], 0.1)))
    first, again, other = (uq.mlmc(model, 0.05, rng=seed, resume=start) for seed in (1, 1, 2))
    assert first.estimate == again.estimate != other.estimate
    assert first.samples[3] >= 900
    twice = [uq.mlmc(model, 0.05, resume=start, checkpoint=tmp_path / "run") for _ in range(2)]
    assert twice[0].estimate == twice[1].estimate
    assert not first.more_samples.any()
    with pytest.warns(uq.AccuracyWarning, match="max_cost"):
        assert uq.mlmc(model, 1e-3, rng=0, max_cost=1e4).more_samples.any()


def test_swapped_columns_fail_the_telescoping_check():
    pairs = samples([2000] * 4)
    pairs[1] = pairs[1][::-1]
    with pytest.warns(uq.AccuracyWarning, match="telescoping check fails on level 1"):
        uq.mlmc_from_samples(pairs, [1, 2, 4, 8], 0.1)


def test_corrections_that_do_not_shrink_are_reported():
    noise = np.random.default_rng(0).normal(1, 0.01, (9, 50))
    with pytest.warns(uq.AccuracyWarning, match="does not decay"):
        result = uq.mlmc_from_samples([(row, 0 * row) for row in noise], range(1, 10), 0.1)
    assert not result.converged
    assert not result.more_samples.any()


@pytest.mark.parametrize("failure", [np.nan, np.inf])
@pytest.mark.parametrize("shape", [(), (2, 3)])
@pytest.mark.parametrize(("side", "name"), [(0, "fine"), (1, "coarse")])
def test_a_failed_run_is_refused_with_its_level_and_row(failure, shape, side, name):
    pairs = samples([20] * 3, shape)
    pairs[2][side][[7, 11]] = failure
    with pytest.raises(ValueError, match=f"{name} array of level 2 .* 2 of 20 rows.* row 7"):
        uq.mlmc_from_samples(pairs, [1, 2, 4], 0.1)


ROW = np.arange(5.0)


@pytest.mark.parametrize(
    ("pairs", "costs", "message"),
    [
        ([], [], "pairs must be a list"),
        ({0: (ROW, ROW)}, [1], "pairs must be a list"),
        ([np.ones((5, 2))], [1], r"pairs\[0\] must be \(fine, coarse\)"),
        ([(ROW, None), (ROW[:1], ROW[:1])], [1, 2], "Level 1 needs at least two"),
        ([(ROW, None), (ROW, ROW[1:])], [1, 2], "coarse array of level 1 must have shape"),
        ([(ROW, None), (ROW[:, None], ROW)], [1, 2], "fine array of level 1 must have shape"),
        ([(ROW, None), (ROW, ROW)], [1], "each of the 2 levels"),
        ([(ROW, None), (ROW, ROW)], [0, 1], "a positive number"),
    ],
)
def test_bad_input_is_named(pairs, costs, message):
    with pytest.raises(ValueError, match=message):
        uq.mlmc_from_samples(pairs, costs, 0.1)


@pytest.mark.parametrize("chance", [0.5, 0.02])
@pytest.mark.slow
def test_exact_levels_draw_no_warning_from_the_few_samples_that_look_at_finer_ones(chance):
    for seed in range(60):
        assert in_rounds(lambda _, n, rng: (rng.random(n) < chance,) * 2, 0.01, seed).converged
