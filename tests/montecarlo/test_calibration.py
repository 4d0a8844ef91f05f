"""A quick form of benchmarks/calibration.py."""

import re

import numpy as np
import pytest
from scipy.stats import norm

import uqlib as uq
from tests.montecarlo.error_bounds import assert_calibrated
from tests.montecarlo.known_models import KNOWN, MISLEADING, calibrate

ARRAYS = ["distribution function", "mean field", "mixed rates"]
SLOW = ["digital option", "rare call option", "rare event", "rare ruin", *ARRAYS]
QUICK = [
    name
    for name in KNOWN
    if name not in [*SLOW, *MISLEADING] and not re.search("predator|rarer|Milstein", name)
]


@pytest.mark.parametrize("name", QUICK)
@pytest.mark.slow
def test_the_true_error_is_what_was_asked_for_at_nearly_the_best_cost(name):
    # Where the finest level costs most, its pilot dominates until the tolerance is tight.
    rmse = KNOWN[name][2][1] if name != "cost wins" else 2e-3
    errors, cost = calibrate(uq.mlmc, name, rmse, seeds=30)
    assert_calibrated(errors)
    # Where levels are costly, the guards against a hidden bias are allowed a further fifth.
    assert cost < (1.8 if name == "cost wins" else 1.5)


@pytest.mark.parametrize("estimator", [uq.mlmc, uq.mlqmc])
@pytest.mark.parametrize(
    "name", ["zero on level 3", "zero on level 4", "predator-prey from 16 steps", *SLOW]
)
@pytest.mark.slow
def test_deceptive_models_at_a_loose_tolerance(estimator, name):
    errors, _ = calibrate(estimator, name, KNOWN[name][2][0], seeds=16)
    assert_calibrated(errors)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda errors: np.append(errors[1:], 1e6),
        lambda errors: np.append(errors[1:] / 2, 4.5),
        lambda errors: np.append(errors[1:], np.nan),
        lambda errors: 1.8 * errors,
        lambda errors: errors + 1.5,
    ],
    ids=["one wild run", "one bad run among good ones", "NaN", "too much spread", "a bias"],
)
def test_the_bounds_catch_a_fault(spoil):
    sound = norm.ppf((np.arange(16) + 0.5) / 16)
    assert_calibrated(sound)
    with pytest.raises(AssertionError):
        assert_calibrated(spoil(sound))


@pytest.mark.slow
def test_mlqmc_finds_the_bias_of_the_milstein_call():
    model, truth, _ = KNOWN["Milstein call"]
    runs = [uq.mlqmc(model, 0.03, rng=seed) for seed in range(30)]
    # The bias halves with the step, from its value on one level by a far more accurate run.
    on_level_4 = truth - uq.mlqmc(model, 1e-3, rng=0).means[:5].sum()
    ratios = [run.bias / (on_level_4 * 2.0 ** (5 - len(run.samples))) for run in runs]
    # In most runs the estimate is neither half nor double the truth.
    assert np.mean(np.abs(np.log2(ratios)) < 1) > 1 / 2
    assert abs(np.median(np.log2(ratios))) < 1 / 2
    assert_calibrated([(run.estimate - truth) / 0.03 for run in runs])
