import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import uqlib as uq

KERNELS = [
    uq.BrownianMotion(),
    uq.BrownianBridge(),
    uq.OrnsteinUhlenbeck(3, 2),
    uq.Exponential(0.2, 4),
    uq.Exponential(1e-9),
    uq.Matern(0.5, [0.7]),
]


@pytest.mark.parametrize("kernel", KERNELS, ids=repr)
@given(times=st.lists(st.floats(0, 1) | st.sampled_from([0, 0.5, 1]), min_size=1, max_size=12))
def test_exact_on_uneven_unsorted_and_repeated_times(kernel, times):
    assert_allclose(uq.MarkovProcess(kernel, times).covariance(), kernel(times, times), atol=1e-13)


@pytest.mark.parametrize("kernel", KERNELS, ids=repr)
def test_the_recursion_is_the_cholesky_factor(kernel):
    grid = uq.Grid(20)
    markov, dense = uq.MarkovProcess(kernel, grid), uq.Cholesky(kernel, grid)
    assert_allclose(markov.sample(3, rng=0), dense.sample(3, rng=0), atol=1e-12)


def test_a_million_steps_need_no_matrix():
    steps = 10**6
    path = uq.MarkovProcess(uq.BrownianMotion(), uq.Grid(steps + 1)).sample(1, rng=0)[0]
    assert np.sum(np.diff(path) ** 2) == pytest.approx(1, abs=5 * np.sqrt(2 / steps))


def test_geometric_brownian_motion_is_log_normal():
    n, times = 20_000, np.array([0, 0.3, 2])
    paths = uq.geometric_brownian_motion(times, n, drift=0.2, volatility=0.5, start=3, rng=0)
    law = stats.lognorm(0.5 * np.sqrt(2), scale=3 * np.exp((0.2 - 0.125) * 2))
    assert stats.kstest(paths[:, 2], law.cdf).pvalue > 1e-4
    assert paths[:, 2].mean() == pytest.approx(3 * np.exp(0.4), abs=5 * law.std() / np.sqrt(n))
    # With their exact means and variances, the two returns are independent and standard normal.
    steps = np.diff(times)
    returns = (np.diff(np.log(paths)) - (0.2 - 0.125) * steps) / (0.5 * np.sqrt(steps))
    assert abs(returns.prod(axis=1).mean()) < 5 / np.sqrt(n)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: uq.MarkovProcess(uq.Matern(1.5, 1), [0, 1]),
            "not one of the Markov.*gaussian_field",
        ),
        (lambda: uq.MarkovProcess(uq.Exponential(1), uq.Grid((3, 3))), "2-dimensional"),
        (lambda: uq.MarkovProcess(uq.BrownianMotion(), []), "no points"),
        (lambda: uq.geometric_brownian_motion([1], 1, start=-1), "start"),
        (lambda: uq.geometric_brownian_motion([-1], 1), "times from 0"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_no_samples_never_reach_lapack(monkeypatch):
    """It would corrupt the heap, and the crash would come later and elsewhere."""
    monkeypatch.setattr("uqlib.fields.markov.dtbtrs", None)
    assert uq.MarkovProcess(uq.BrownianMotion(), [1, 2]).sample(0).shape == (0, 2)
