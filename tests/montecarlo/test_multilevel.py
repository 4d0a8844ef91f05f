import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import uqlib as uq
from tests.montecarlo.known_models import Option, Synthetic
from uqlib import _resources

BOTH = pytest.mark.parametrize("estimator", [uq.mlmc, uq.mlqmc])


def first_order(level, n, rng, factor=2, offset=1):
    """E[Q_l] = offset + factor^-level."""
    z = rng.standard_normal(n)
    return tuple(offset + z + (1 + z) / factor**k for k in (level, level - 1))


def test_samples_follow_the_two_rules():
    optimal, equal = (uq.mlmc(first_order, 2e-3, rng=0, allocation=a) for a in ("optimal", "equal"))
    shares = (equal.variances / equal.samples)[:4]
    assert shares.max() < 1.2 * shares.min()
    constants = (optimal.samples * np.sqrt(optimal.costs / optimal.variances))[:4]
    assert constants.max() < 1.1 * constants.min()
    assert optimal.cost < equal.cost / 1.5
    assert max(abs(optimal.estimate - 1), abs(equal.estimate - 1)) < 5 * 2e-3


@BOTH
@pytest.mark.parametrize("factor", [1.5, 4])
@pytest.mark.parametrize("alpha", [None, 1])
def test_any_refinement_factor_with_rates_fitted_or_given(estimator, factor, alpha):
    def model(level, n, rng):
        return first_order(level, n, rng, factor)

    result = estimator(model, 5e-3, rng=0, refinement=factor, alpha=alpha)
    assert_allclose(result.costs, factor ** np.arange(len(result.costs)))
    # A correction varies by as much as its mean, and a level has at least a pilot of 12 samples.
    noise = 1 + 5 / np.sqrt(max(result.samples[-2], 12))
    # A fitted ratio may be as cautious as 1/2, which for a factor of 4 gives six times the bias.
    assert 0.6 < result.bias * factor ** (len(result.costs) - 1) < (1 if alpha else 6) * noise
    assert abs(result.estimate - 1) < 5 * 5e-3


def test_a_given_rate_is_used():
    slow, right = (uq.mlmc(first_order, 1e-2, rng=0, alpha=a, beta=2) for a in (0.3, 1))
    assert len(slow.samples) > len(right.samples) + 1


def test_the_saving_and_the_table():
    result = uq.mlmc(first_order, 3e-3, rng=0, cost=lambda k: 3 * 2**k if k else 2)
    plain = 2 ** len(result.samples) / result.standard_error**2  # the fine values have variance 1
    assert result.saving == pytest.approx(plain / result.cost, rel=5 * np.sqrt(2 / 100))
    assert len(repr(result).splitlines()) == len(result.samples) + 2
    assert f"{result.samples[0]:,}" in result._repr_html_()
    low, high = result.confidence_interval()
    assert high - low == pytest.approx(2 * (1.96 * result.standard_error + result.bias), rel=1e-3)


@BOTH
def test_a_huge_mean_does_not_cancel(estimator):
    result = estimator(lambda k, n, rng: first_order(k, n, rng, offset=1e9), 1e-2, rng=0)
    assert abs(result.estimate - 1e9) < 5e-2
    assert result.variances[1] == pytest.approx(0.25, rel=0.5)


@BOTH
@pytest.mark.parametrize("spread", [0, 1])
@pytest.mark.parametrize("error", [0, 1])
def test_levels_with_no_variance(estimator, spread, error):
    def model(level, n, rng):
        z = spread * rng.integers(-1, 2, n) + 0 * rng.random(n)
        return z + 3 + error * 2.0**-level, z + 3 + error * 2.0 ** (1 - level)

    result = estimator(model, 1e-2, rng=0)
    assert result.converged
    assert abs(result.estimate - 3) < (5e-2 if spread else 1e-2)


@BOTH
@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (lambda n: (np.full(n, np.nan), np.zeros(n)), "fine output on level 2 holds NaN"),
        (lambda n: (np.zeros(n), np.full(n, np.inf)), "coarse output on level 2 holds NaN"),
        (lambda n: (np.zeros((n, 1)), np.zeros(n)), "fine output on level 2 must have shape"),
        (lambda n: (np.zeros(n), 0.0), "coarse output on level 2 must have shape"),
        (np.zeros, "On level 2 the model must return the pair"),
    ],
)
def test_bad_output_names_the_level(estimator, fault, message):
    with pytest.raises(ValueError, match=message):
        estimator(lambda k, n, rng: fault(n) if k == 2 else first_order(k, n, rng), 1e-2)


@BOTH
@pytest.mark.parametrize(
    ("correction", "options", "why"),
    [
        (lambda k: 0.3, {}, "bias does not decay"),
        (lambda k: 0.3 * (-1.1) ** k, {}, "bias does not decay"),
        (lambda k: 1 / k, {}, "shrinks too slowly"),
        (lambda k: 2.0**-k, {"max_level": 2}, "max_level=2"),
        (lambda k: 2.0**-k, {"max_cost": 2000}, "max_cost is 2e\\+03"),
        (lambda k: 4.0**-k, {"rmse": 1e-13}, "max_cost is 1e\\+12"),
    ],
)
def test_a_hopeless_run_stops_early_and_says_why(estimator, correction, options, why):
    with pytest.warns(UserWarning, match=why):
        result = estimator(Synthetic(correction, beta=2), **{"rmse": 1e-3, **options}, rng=0)
    assert not result.converged
    assert result.cost < 1e6


class Recorded:
    """Keeps every input that it draws, and fails once if asked to."""

    def __init__(self, failure=None):
        self.inputs, self.failure, self.calls = [], failure, 0

    def __call__(self, level, n, rng):
        self.calls += 1
        if self.calls == 60 and self.failure:
            raise self.failure
        fine, coarse = first_order(level, n, rng)
        self.inputs.extend(fine)
        return fine, coarse


@BOTH
def test_a_run_continues_without_discarding_or_repeating_samples(estimator):
    model = Recorded()
    rough = estimator(model, 3e-2, rng=0)
    before = rough.samples.copy()
    better = estimator(model, 5e-3, resume=rough)
    probes = 11 * (len(better.samples) + len(before)) if estimator is uq.mlqmc else 0
    witnesses = before[:3].clip(max=128).sum()  # repeated, to see that the model is the same
    assert 0 <= len(model.inputs) - better.samples.sum() <= probes + witnesses
    assert len(set(model.inputs)) >= better.samples.sum()
    assert better.rmse <= 5e-3
    assert abs(better.estimate - 1) < 5 * 5e-3
    assert_array_equal(rough.samples, before)


@BOTH
@pytest.mark.parametrize("failure", [KeyboardInterrupt, ZeroDivisionError])
def test_an_interrupt_or_an_exception_leaves_the_work_so_far(estimator, failure):
    model = Recorded(failure)
    with pytest.raises(failure) as caught:
        estimator(model, 5e-3, rng=0)
    partial = caught.value.partial
    assert not partial.converged
    assert partial.samples.sum() > 0.6 * (len(model.inputs) - 11 * len(partial.samples))
    assert "resume=" in caught.value.__notes__[-1]
    assert abs(estimator(model, 5e-3, resume=partial).estimate - 1) < 5 * 5e-3


@pytest.mark.parametrize("run", [uq.mlmc, uq.mlqmc, lambda m, _: uq.mlmc_diagnostics(m, 3, 9)])
def test_a_failure_in_the_first_call_is_not_masked(run):
    with pytest.raises(ZeroDivisionError) as caught:
        run(lambda level, n, rng: 1 / 0, 0.1)
    assert "level=0" in caught.value.__notes__[0]
    assert "level" in repr(caught.value.partial)
    assert ("resume=" in caught.value.__notes__[-1]) == (run in (uq.mlmc, uq.mlqmc))


def test_batches_suit_what_a_sample_draws_and_memory_stays_fixed():
    largest = {}

    def model(level, n, rng):
        largest[level] = max(n, largest.get(level, 0))
        rng.bit_generator.random_raw(n * 511 * (rmse > 1e-2), output=False)
        return first_order(level, n, rng)

    rmse = 3e-3
    tracemalloc.start()
    result = uq.mlmc(model, rmse, cost=lambda level: 1000 * 2**level, rng=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e6 < 8 * result.samples[0] / 4
    largest.clear()
    rmse = 2e-2
    uq.mlmc(model, rmse, cost=lambda level: 1e-9 * 2 ** (12 * level), rng=0, max_level=1, alpha=9)
    assert largest[1] == 2**22 // (512 * 2**12)
    largest.clear()
    uq.mlmc(model, 1e-1, batch=7, rng=0)
    assert max(largest.values()) == 7


def test_a_long_run_shows_progress(monkeypatch, capsys):
    monkeypatch.setattr(_resources, "PATIENCE_SECONDS", 0)
    monkeypatch.setenv("UQLIB_STATIC", "0")
    uq.mlmc(first_order, 1e-1, rng=0)
    assert "Cost of samples" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"rmse": -1}, ValueError, "rmse must lie"),
        ({"model": uq.models.Wire}, TypeError, "model must be a function"),
        ({"cost": [1, 2]}, TypeError, "cost must be a function"),
        ({"cost": lambda level: level}, ValueError, r"cost\(0\) must lie"),
        ({"refinement": 1}, ValueError, "refinement must lie"),
        ({"allocation": "best"}, ValueError, "allocation must be one of"),
        ({"alpha": 0}, ValueError, "alpha must lie"),
        ({"max_level": 0}, ValueError, "max_level must be at least 1"),
        ({"resume": uq.monte_carlo(lambda n, rng: np.ones(n), 2)}, TypeError, "resume must be"),
    ],
)
def test_bad_input_is_named(options, error, message):
    with pytest.raises(error, match=message):
        uq.mlmc(**{"model": Option(), "rmse": 0.1, **options})


@BOTH
@pytest.mark.parametrize("chance", [0.00135, 0.502])
def test_an_indicator_whose_first_samples_or_replicates_all_agree(estimator, chance):
    rmse = 3e-3 * np.sqrt(chance * (1 - chance)) / (1 if estimator is uq.mlmc else 3)
    runs = [
        estimator(lambda k, n, rng: (rng.random(n) < chance,) * 2, rmse, rng=s) for s in range(6)
    ]
    assert max(abs(run.estimate - chance) for run in runs) < 5 * rmse


@BOTH
def test_one_large_correction_followed_by_noise_is_not_extrapolated_for_ever(estimator):
    result = estimator(Synthetic(lambda k: 5.0 * (k == 1), beta=4), 1e-2, rng=0)
    assert len(result.samples) <= 7
    assert abs(result.estimate - 6) < 5e-2
