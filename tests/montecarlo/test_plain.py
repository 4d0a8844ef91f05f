import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose

import uqlib as uq
from tests.montecarlo.error_bounds import assert_calibrated


def normal(n, rng):
    return rng.standard_normal(n)


def hits(n, rng):
    return 4 * (np.sum(rng.random((n, 2)) ** 2, axis=1) < 1)


def heights(n, rng):
    return 4 * np.sqrt(1 - rng.random(n) ** 2)


@pytest.mark.parametrize(("sample", "variance"), [(hits, 2.696766), (heights, 0.797062)])
def test_the_reference_estimators_of_pi(sample, variance):
    n = 400_000
    result = uq.monte_carlo(sample, n, rng=0)
    assert (result.samples, result.converged) == (n, True)
    assert abs(result.estimate - np.pi) < 5 * np.sqrt(variance / n)
    assert result.variance == pytest.approx(variance, rel=5 * np.sqrt(3 / n))  # kurtosis under 4
    assert result.rmse == result.standard_error == pytest.approx(np.sqrt(result.variance / n))


@pytest.mark.parametrize(
    ("sample", "mean", "variance", "rmse"),
    [
        (heights, np.pi, 0.797062, 0.02),
        (lambda n, rng: rng.random(n) < 0.002, 0.002, 0.002 * 0.998, 3e-4),
        (lambda n, rng: rng.lognormal(size=n), np.exp(0.5), np.e * (np.e - 1), 0.05),
    ],
    ids=["smooth", "rare", "skewed"],
)
def test_a_target_rmse_is_met_at_little_extra_cost(sample, mean, variance, rmse):
    runs = [uq.monte_carlo(sample, rmse=rmse, rng=seed) for seed in range(100)]
    assert_calibrated([(run.estimate - mean) / rmse for run in runs])
    assert np.mean([run.samples for run in runs]) < 1.5 * variance / rmse**2


def test_intervals_cover_as_often_as_they_say():
    # Each of the 20,000 components is an experiment with five samples.
    result = uq.monte_carlo(lambda n, rng: rng.standard_normal((n, 100, 200)), 5, rng=0)
    low, high = result.confidence_interval(0.9)
    assert low.shape == result.variance.shape == (100, 200)
    assert abs(np.mean((low < 0) & (high > 0)) - 0.9) < 5 * np.sqrt(0.09 / 20_000)
    assert "array of shape (100, 200)" in repr(result)


def test_every_component_meets_the_target():
    result = uq.monte_carlo(lambda n, rng: rng.normal(1e9, [0, 1, 3], (n, 3)), rmse=0.02, rng=0)
    assert 0.018 < result.standard_error[2] == result.rmse <= 0.02
    assert_allclose(result.variance, [0, 1, 9], rtol=5 * np.sqrt(2 / (9 / 0.02**2)))


def test_memory_does_not_grow_with_the_sample_count():
    tracemalloc.start()
    uq.monte_carlo(normal, 5 * 10**6, rng=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e6  # the samples take 4e7


def test_constants_and_single_samples():
    assert uq.monte_carlo(lambda n, rng: [2] * n, rmse=1e-9).estimate == 2
    assert uq.monte_carlo(normal, 1, rng=0).rmse == np.inf


def test_resuming_keeps_every_sample_and_counts_none_twice():
    drawn = []

    def recorded(n, rng):
        drawn.extend(values := rng.random(n))
        return values

    result = uq.monte_carlo(recorded, 3000, resume=uq.monte_carlo(recorded, 1000, rng=0))
    assert result.samples == len(set(drawn)) == 3000 > len(drawn) - 64  # one batch tests the model
    assert result.estimate == pytest.approx(np.mean(list(set(drawn))))


@pytest.mark.parametrize(
    "options", [{"rmse": 1e-9}, {"rmse": 1e-200}, {"rmse": 1e-3, "max_cost": 1000}]
)
def test_a_hopeless_run_stops_at_once(options):
    with pytest.warns(UserWarning, match="stopped early.*max_cost"):
        result = uq.monte_carlo(normal, rng=0, **options)
    assert not result.converged
    assert result.samples <= 1000


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: uq.monte_carlo(normal), ValueError, "exactly one of n and rmse"),
        (lambda: uq.monte_carlo(normal, 10, 0.1), ValueError, "exactly one of n and rmse"),
        (lambda: uq.monte_carlo(normal, 1e3), TypeError, "n must be an integer"),
        (lambda: uq.monte_carlo(normal, rmse=0), ValueError, "rmse must lie"),
        (lambda: uq.monte_carlo([1, 2], 10), TypeError, "sample must be a function"),
        (lambda: uq.monte_carlo(normal, 10, executor=4), TypeError, "executor must be"),
        (lambda: uq.monte_carlo(normal, 10, resume=3.1), TypeError, "resume must come"),
        (lambda: uq.monte_carlo(lambda n, rng: rng.random(), 10), ValueError, "must have shape"),
        (lambda: uq.monte_carlo(lambda n, rng: np.eye(n), 99), ValueError, "must have shape"),
        (lambda: uq.monte_carlo(lambda n, rng: [np.nan] * n, 10), ValueError, "NaN"),
        (lambda: uq.monte_carlo(lambda n, rng: [1j] * n, 10), TypeError, "real numbers"),
    ],
)
def test_bad_input_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call()
