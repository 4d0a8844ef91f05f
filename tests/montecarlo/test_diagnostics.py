import numpy as np
import pytest
from numpy.testing import assert_allclose

import uqlib as uq


def second_order(level, n, rng):
    z = rng.standard_normal(n)
    return z + (5 + z) / 9**level, z + (5 + z) / 9 ** (level - 1)


def test_rates_moments_and_plot():
    n = 4000
    report = uq.mlmc_diagnostics(second_order, 6, n, rng=0, refinement=3, cost=lambda k: 27**k)
    assert_allclose([report.alpha, report.beta, report.gamma], [2, 4, 3], atol=5 * np.sqrt(2 / n))
    assert_allclose(report.kurtosis, 3, atol=5 * np.sqrt(24 / n))
    assert_allclose(report.fine_means, 5 / 9.0 ** np.arange(6), atol=5 * 2 / np.sqrt(n))
    assert len(repr(report).splitlines()) == 8
    drawn = uq.display.plot_diagnostics(report).axes[1].lines[1].get_ydata()
    assert_allclose(drawn, report.variances[1:])


def wrong_coarse(level, n, rng):
    fine, coarse = second_order(level, n, rng)
    return fine, coarse + 0.3 * (level == 2)


def uncoupled(level, n, rng):
    return second_order(level, n, rng)[0], second_order(level, n, rng)[1]


def jump(level, n, rng):
    u = rng.random(n)
    return u < 0.5 + 0.1 ** (level + 1), u < 0.5 + 0.1**level


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (wrong_coarse, "telescoping check fails on level 2"),
        (uncoupled, "same random inputs"),
        (jump, "kurtosis is .* on level 3"),
    ],
)
def test_faults_draw_a_warning(model, message):
    with pytest.warns(UserWarning, match=message):
        uq.mlmc_diagnostics(model, 4, 20_000, rng=0)


def test_a_constant_model_has_no_rates_and_no_warning():
    report = uq.mlmc_diagnostics(lambda level, n, rng: np.zeros((2, n)), 3, 10)
    assert np.isnan([report.alpha, report.beta]).all()
    assert len(uq.display.plot_diagnostics(report).axes) == 4


@pytest.mark.filterwarnings("ignore:The telescoping check fails")
@pytest.mark.parametrize(("multiple", "found"), [(0.2, 0), (1, 0.5), (2, 1)])
def test_the_smallest_mismatch_is_found_half_of_the_time(multiple, found):
    runs, n = 60, 400
    # The fine values of level 1 have the standard deviation 1 + 1/9.
    exact = 4 * np.sqrt(2 / n) * 10 / 9

    def model(level, n, rng):
        fine, coarse = second_order(level, n, rng)
        return fine, coarse + multiple * exact * (level == 2)

    reports = [uq.mlmc_diagnostics(model, 3, n, rng=seed) for seed in range(runs)]
    sizes = [report.smallest_mismatch[2] for report in reports]
    assert_allclose(sizes, exact, rtol=5 / np.sqrt(2 * n))
    assert f"{sizes[0]:.1e}" in repr(reports[0])
    share = np.mean([report.telescoping[2] > report.mismatch for report in reports])
    assert abs(share - found) <= 1 / runs + 4 * np.sqrt(found * (1 - found) / runs)
