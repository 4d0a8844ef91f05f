"""Models whose coarse levels show little or nothing of their bias."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtr

import uqlib as uq
from tests.montecarlo.error_bounds import assert_calibrated
from tests.montecarlo.known_models import MISLEADING, Linear, Maximum, calibrate, in_rounds
from uqlib.models import SDE

BOTH = pytest.mark.parametrize("estimator", [uq.mlmc, uq.mlqmc])


def stiff(rate):
    return SDE(lambda x: -rate * x, lambda x: 1, 1.0, quantity=lambda p: p[:, -1] > 0.1)


def seasonal(periods):
    def volatility(t, x):
        return 0.2 * (1 + 0.5 * np.cos(2 * np.pi * t))

    return SDE(lambda t, x: 0, volatility, 0, periods, lambda p: p[:, -1] ** 2, time_dependent=True)


def test_the_known_means():
    assert_allclose([Maximum().mean(), Maximum(True).mean()], [0.0455003, 2.774286], rtol=1e-6)
    for model in Linear(True), Linear(False):
        assert model.mean(16) == pytest.approx(model.mean(), abs=1e-4)


@pytest.mark.parametrize("estimator", [uq.mlmc, uq.mlqmc, in_rounds])
@pytest.mark.parametrize("name", MISLEADING)
@pytest.mark.slow
def test_the_true_error_is_what_was_asked_for(estimator, name):
    errors, _ = calibrate(estimator, name, MISLEADING[name][2][0], seeds=8)
    assert_calibrated(errors)


@BOTH
@pytest.mark.parametrize("rate", [20, 50, 200])
def test_levels_that_agree_because_all_are_unstable(estimator, rate):
    truth = ndtr(-0.1 * np.sqrt(2 * rate))
    assert estimator(stiff(rate), 0.03, rng=0).estimate == pytest.approx(truth, abs=4 * 0.03)


@BOTH
@pytest.mark.parametrize("periods", [4, 8, 16])
def test_levels_that_agree_because_all_sample_one_phase(estimator, periods):
    result = estimator(seasonal(periods), 0.004 * periods, rng=0)
    assert result.estimate == pytest.approx(0.045 * periods, rel=4 * 0.004 / 0.045)


@pytest.mark.slow
def test_corrections_that_are_lost_in_noise_do_not_count_as_zero():
    model = SDE(lambda x: 0, lambda x: 1, 0.0, quantity=lambda p: p.max(1) > 2)
    result = uq.mlmc(model, 0.003, rng=0, alpha=0.5)
    assert result.estimate == pytest.approx(0.0455003, abs=3.3 * 0.003)
    assert result.bias > 0


def exact(level, n, rng):
    return (rng.standard_normal(n),) * 2


@BOTH
@pytest.mark.parametrize("rmse", [0.1, 0.003])
@pytest.mark.parametrize("growth", [1, 2, 8])
def test_a_model_whose_levels_are_exact_ends_promptly_and_quietly(estimator, rmse, growth):
    options = {"rmse": rmse, "rng": 0, "cost": lambda level: growth**level}
    result, blind = estimator(exact, **options), estimator(exact, **options, max_level=3)
    assert result.converged
    assert result.estimate == blind.estimate
    # The look costs twice the pilot, or a tenth of a long run, and its counts are rounded.
    # It always takes one more level, where Sobol points need as many samples as on the last.
    most = max(3.5, growth) if estimator is uq.mlqmc else 3.5 if rmse == 0.1 else 1.15
    assert result.cost <= most * blind.cost
    assert result.saving < 2 * blind.saving


@BOTH
@pytest.mark.parametrize("short", ["model", "cost"])
def test_a_model_need_not_have_the_levels_that_are_only_looked_at(estimator, short):
    meshes = [1, 2, 4, 8]
    if short == "model":
        options = {"model": lambda level, n, rng: meshes[level] and exact(level, n, rng)}
    else:
        options = {"model": exact, "cost": meshes.__getitem__}
    with pytest.warns(uq.AccuracyWarning, match="IndexError.*max_level=3"):
        result = estimator(**options, rmse=0.03, rng=0)
    assert result.estimate == estimator(**options, rmse=0.03, rng=0, max_level=3).estimate


@pytest.mark.parametrize(("noise", "start", "rmse"), [(0, 300, 0.01), (1e-3, 1e6, 1e-5)])
def test_the_rounding_of_many_steps_is_no_bias(noise, start, rmse):
    result = uq.mlmc(SDE(lambda x: 0.1, lambda x: noise, start, steps=10), rmse, rng=0)
    assert result.estimate == pytest.approx(start + 0.1, abs=4 * rmse)


@BOTH
@pytest.mark.parametrize("jump", [3, 5])
def test_a_model_that_becomes_exact_needs_few_levels_beyond_that(estimator, jump):
    def model(level, n, rng):
        z = 1 + 0.1 * rng.standard_normal(n)
        return [z / 2 if k >= jump else z for k in (level, level - 1)]

    result = estimator(model, 0.01, rng=0)
    assert result.estimate == pytest.approx(0.5, abs=0.04)
    assert len(result.samples) <= max(jump + 4, 10 * (jump > 3))
