"""A quick form of benchmarks/calibration.py."""

import re

import numpy as np
import pytest
from scipy.stats import bootstrap

import uqlib as uq
from tests.montecarlo.known_models import KNOWN, calibrate

ARRAYS = ["distribution function", "mean field", "mixed rates"]
SLOW = ["digital option", "rare call option", "rare event", "rare ruin", *ARRAYS]
QUICK = [
    name for name in KNOWN if name not in SLOW and not re.search("predator|rarer|Milstein", name)
]


@pytest.mark.parametrize("name", QUICK)
@pytest.mark.slow
def test_the_true_error_is_what_was_asked_for_at_nearly_the_best_cost(name):
    # Where the finest level costs most, its pilot dominates until the tolerance is tight.
    rmse = KNOWN[name][2][1] if name != "cost wins" else 2e-3
    error, standard_error, cost = calibrate(uq.mlmc, name, rmse, seeds=30)
    assert error < 1 + 3 * standard_error
    assert cost < 1.5


@pytest.mark.parametrize("estimator", [uq.mlmc, uq.mlqmc])
@pytest.mark.parametrize(
    "name", ["zero on level 3", "zero on level 4", "predator-prey from 16 steps", *SLOW]
)
@pytest.mark.slow
def test_deceptive_models_at_a_loose_tolerance(estimator, name):
    error, standard_error, _ = calibrate(estimator, name, KNOWN[name][2][0], seeds=16)
    assert error < 1 + 3 * standard_error


@pytest.mark.slow
def test_mlqmc_finds_the_bias_of_the_milstein_call():
    model, truth, _ = KNOWN["Milstein call"]
    runs = [uq.mlqmc(model, 0.03, rng=seed) for seed in range(30)]
    # The bias halves with the step, from its value on one level by a far more accurate run.
    on_level_4 = truth - uq.mlqmc(model, 1e-3, rng=0).means[:5].sum()
    ratios = [run.bias / (on_level_4 * 2.0 ** (5 - len(run.samples))) for run in runs]
    spread = bootstrap([np.log2(ratios)], np.median, rng=0, method="percentile").standard_error
    assert abs(np.median(np.log2(ratios))) + 3 * spread < 1  # neither half nor double
