"""max_cost buys the best estimate that it can, and says how good that is."""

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
