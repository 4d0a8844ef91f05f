"""The gradient that the search follows, and the search on more points than its first subset."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

import uqlib as uq
from uqlib.inference.likelihood import Likelihood
from uqlib.inference.parameters import Parameters


@pytest.mark.parametrize(
    "kernel",
    [
        uq.Matern(1.5, 1),
        uq.Matern(0.8, [1, 1]),
        uq.SeparableExponential([1, 1]),
        uq.Exponential([1, 1], angle=0),
        uq.Exponential(1) + uq.SquaredExponential([1, 1]) * uq.Spherical(1),
    ],
    ids=repr,
)
@pytest.mark.parametrize("noise", [None, 0.2])
def test_the_gradient_is_that_of_the_cost(kernel, noise):
    rng, count = np.random.default_rng(0), 300
    x, y = rng.random((count, 2)), rng.standard_normal(count)
    x[1] = x[0]
    parameters = Parameters(kernel, np.array([1.0, 2]), 1.0)
    given = noise and np.full(count, noise)
    likelihood = Likelihood(parameters, 5e3 + x, y, np.c_[np.ones(count), x], given)
    numbers = rng.uniform(-1.5, -0.5, len(parameters.kinds) + (noise is None))
    steps = 1e-4 * np.eye(len(numbers))
    central = [(likelihood.cost(numbers + h) - likelihood.cost(numbers - h)) / 2e-4 for h in steps]
    assert_allclose(likelihood.cost_and_gradient(numbers)[1], central, rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize(("length", "noise"), [(0.2, 0.1), (0.03, 0.1), (0.5, 1.5)])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*(close to the specified|hardly determine the length)")
def test_the_search_finds_the_peak_that_scikit_learn_finds_from_the_truth(length, noise, seed):
    rng = np.random.default_rng(seed)
    x = rng.random((400, 2))
    y = uq.Cholesky(uq.Matern(1.5, length), x).sample(1, rng)[0] + noise * rng.standard_normal(400)
    theirs = 1.0 * kernels.Matern(length, nu=1.5) + kernels.WhiteKernel(noise**2)
    best = GaussianProcessRegressor(theirs).fit(x, y).log_marginal_likelihood_value_
    assert uq.fit_kernel(uq.Matern(1.5, 1), x, y, trend=None).log_likelihood > best - 0.01


def test_exact_smooth_data_are_fitted_although_a_subset_allows_too_long_a_length():
    x = np.random.default_rng(0).random((200, 2))
    with pytest.warns(uq.AccuracyWarning, match="held back by rounding"):
        fit = uq.fit_kernel(uq.SquaredExponential(1), x, np.sin(5 * x[:, 0]) * x[:, 1], 0)
    assert np.isfinite(fit.log_likelihood)


def test_the_spherical_fit_is_on_the_highest_of_its_peaks():
    """For these data a descent stops at a range of 0.39, and the best is at 0.63."""
    rng = np.random.default_rng([0, 500])
    x, xi = rng.random((500, 2)), rng.standard_normal((6, 500))[-1]
    y = np.linalg.cholesky(uq.Spherical(0.4)(x, x) + 0.04 * np.eye(500)) @ xi
    fit = uq.fit_kernel(uq.Spherical(1), x, y)
    for length in 0.3, 0.39, 0.5, 0.63, 0.8:
        C = uq.Spherical(length, 2.06 * length)(x, x) + 0.24**2 * np.eye(500)
        law = multivariate_normal(np.full(500, fit.mean), C)
        assert fit.log_likelihood > law.logpdf(y) - 0.01


def test_pure_noise_gets_a_warning_and_not_a_length():
    rng = np.random.default_rng(12)
    with pytest.warns(uq.AccuracyWarning, match="hardly determine"):
        uq.fit_kernel(uq.Matern(1.5, 1), rng.random((64, 2)), rng.normal(size=64))
