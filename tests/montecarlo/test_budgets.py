"""max_cost buys the best estimate that it can, and says how good that is."""

import warnings

import numpy as np
import pytest

import uqlib as uq
from tests.montecarlo.error_bounds import assert_calibrated
from tests.montecarlo.known_models import KNOWN, best_cost

pytestmark = pytest.mark.filterwarnings("ignore:.*best estimate that it allows")


@pytest.mark.parametrize("name", ["variance wins", "balanced", "cost wins", "call option"])
@pytest.mark.slow
def test_the_error_is_honest_and_nearly_the_least_for_the_cost(name):
    model, truth, _ = KNOWN[name]
    budget = 1e7 if name == "cost wins" else 3e5  # its pilots dominate a small budget
    runs = [uq.mlmc(model, 1e-9, max_cost=budget, rng=seed) for seed in range(30)]
    assert all(0.9 * budget < run.cost <= budget and not run.converged for run in runs)
    assert_calibrated([(run.estimate - truth) / run.rmse for run in runs])
    # Those errors are in units of the reported ones, so the reported ones need bounds of their own.
    # Cost goes like 1 / rmse^2: the typical run may waste half of its budget, and the worst 3/4.
    reported = [run.rmse for run in runs]
    assert best_cost(model, truth, np.median(reported)) > budget / 2
    assert best_cost(model, truth, max(reported)) > budget / 4


@pytest.mark.parametrize("estimator", [uq.mlmc, uq.mlqmc])
def test_instalments_end_as_well_as_one_payment(estimator):
    wire, run, errors = uq.models.Wire(), None, []
    for budget in 1e5 * np.arange(1, 5):
        with pytest.warns(UserWarning, match="go on with resume="):
            run = estimator(wire, 1e-12, max_cost=budget, rng=0, resume=run)
        assert 0.6 * budget < run.cost <= budget
        errors.append(run.rmse)
    assert errors[-1] < min(0.7 * errors[0], 1.5 * estimator(wire, 1e-12, max_cost=4e5, rng=0).rmse)


@pytest.mark.parametrize("estimator", [uq.mlmc, uq.mlqmc])
def test_an_ample_budget_changes_nothing(estimator):
    wire = uq.models.Wire()
    assert (
        estimator(wire, 1e-4, max_cost=1e9, rng=0).estimate == estimator(wire, 1e-4, rng=0).estimate
    )


def test_samples_are_not_spent_where_only_a_level_would_help():
    with pytest.warns(UserWarning, match="max_level=2"):
        assert uq.mlmc(KNOWN["variance wins"][0], 1e-6, max_cost=1e9, max_level=2, rng=0).cost < 1e6


def test_plain_monte_carlo_spends_its_budget():
    run = uq.monte_carlo(lambda n, rng: rng.random(n), rmse=1e-9, max_cost=1e5, rng=0)
    assert (run.samples, run.converged) == (100_000, False)
    assert run.rmse == pytest.approx(np.sqrt(1 / 12 / 1e5), rel=5 / np.sqrt(1e5))


class Counted:
    """A model whose cost grows fourfold, and which adds up the cost of all its calls."""

    def __init__(self):
        self.spent = 0

    def __call__(self, level, n, rng):
        self.spent += n * self.cost(level)
        return KNOWN["balanced"][0](level, n, rng)

    def cost(self, level):
        return 4**level


@pytest.mark.parametrize("estimator", [uq.mlmc, uq.mlqmc])
@pytest.mark.parametrize("rmse", [100, 1, 1e-3])
@pytest.mark.parametrize("max_cost", [3, 10, 140, 500, 2000, 3500, 2e4])
@pytest.mark.parametrize("options", [{}, {"pilot": 2, "max_level": 1}])
def test_a_budget_is_never_passed_in_silence(estimator, rmse, max_cost, options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = estimator(model := Counted(), rmse, max_cost=max_cost, rng=0, **options)
    said = " ".join(str(each.message) for each in caught)
    fewest = (2 if estimator is uq.mlmc else 16 + 11) * (1 + 4)
    assert model.spent <= max(max_cost, fewest)
    assert ("The budget was exceeded" in said) == (max_cost < fewest)
    assert result.converged == (said == "")
    assert np.isfinite(result.estimate)


def test_a_budget_below_the_pilot_of_darcy_flow_is_kept_and_can_be_raised():
    darcy = uq.models.Darcy(uq.SeparableExponential(0.2))
    with pytest.warns(uq.AccuracyWarning, match="pilot samples alone would cost"):
        small = uq.mlmc(darcy, 0.1, max_cost=5000, rng=0)
    assert 2500 < small.cost <= 5000
    assert uq.mlmc(darcy, 0.1, resume=small).converged


@pytest.mark.parametrize("estimator", [uq.mlmc, uq.mlqmc])
@pytest.mark.parametrize("max_cost", [None, 5000, 1e4, 3e4, 1e5, 1e6])
def test_max_level_is_blamed_when_no_budget_could_help(estimator, max_cost):
    with pytest.warns(uq.AccuracyWarning, match="max_level=3") as caught:
        estimator(KNOWN["variance wins"][0], 1e-3, max_cost=max_cost, max_level=3, rng=0)
    assert "max_cost" not in str(caught[0].message)


@pytest.mark.parametrize(
    ("estimator", "pilot", "first"),
    [
        (uq.mlmc, 5, [5, 5, 5, 5]),
        (uq.mlmc, [40, 9, 3], [40, 9, 3, 3]),
        (uq.mlqmc, 5, [16, 16, 16, 16]),
        (uq.mlqmc, (64, 33, 32), [64, 64, 32, 32]),
    ],
)
def test_a_run_that_needs_no_more_takes_just_its_pilot(estimator, pilot, first):
    assert estimator(Counted(), 100, pilot=pilot, rng=0).samples.tolist() == first


@pytest.mark.parametrize("pilot", [2, 4])
@pytest.mark.slow
def test_a_tiny_pilot_is_not_trusted_too_far(pilot):
    # At this request a run needs about 30 samples, so two that agree by luck could end it.
    model, truth, _ = KNOWN["balanced"]
    runs = [uq.mlmc(model, 0.3, pilot=pilot, rng=seed) for seed in range(300)]
    assert_calibrated([(run.estimate - truth) / 0.3 for run in runs])


@pytest.mark.parametrize("estimator", [uq.mlmc, uq.mlqmc])
@pytest.mark.parametrize("max_cost", [np.inf, 1e200])
def test_a_boundless_budget_does_not_keep_a_hopeless_run_going(estimator, max_cost):
    with pytest.warns(uq.AccuracyWarning, match="max_level=3"):
        estimator(KNOWN["variance wins"][0], 1e-2, max_level=3, max_cost=max_cost, rng=0)


def test_even_a_huge_pilot_is_cut_to_fit():
    with pytest.warns(uq.AccuracyWarning, match="pilot samples alone"):
        assert uq.mlmc(Counted(), 0.1, pilot=10**9, max_cost=50, rng=0).cost <= 50


@pytest.mark.parametrize("estimator", [uq.mlmc, uq.mlqmc])
def test_a_resumed_run_that_is_over_its_budget_draws_nothing(estimator):
    first = estimator(Counted(), 0.03, rng=0)
    with pytest.warns(uq.AccuracyWarning, match="budget was exceeded"):
        assert estimator(Counted(), 1e-3, resume=first, max_cost=100).cost == first.cost
    assert estimator(Counted(), 0.03, resume=first, max_cost=100).converged


def test_a_budget_that_cannot_pay_for_a_look_at_finer_levels_says_just_that():
    with pytest.warns(uq.AccuracyWarning, match="does not pay for a look.*max_level=3"):
        uq.mlmc(lambda _, n, rng: (rng.random(n),) * 2, 0.1, rng=0, max_cost=3000)
