import numpy as np
import pytest
from scipy import stats

import uqlib as uq

DRAWS = {
    "random": lambda n, rng: rng.random((n, 16)),
    "uniform": lambda n, rng: rng.uniform([0] * 16, 1, size=(n, 16)),
    "samples last": lambda n, rng: rng.random((16, n)).T,  # square when n is 16
    "step by step": lambda n, rng: np.transpose([rng.random(n) for _ in range(16)]),
    "normal": lambda n, rng: stats.norm.cdf(rng.normal(1, 2, (n, 4, 4)), 1, 2).reshape(n, 16),
    "scipy": lambda n, rng: stats.uniform.rvs(size=(n, 16), random_state=rng),
    "more than the points have": lambda n, rng: rng.random((n, 300))[:, :16],
}


def product_model(draw):
    """Its mean is 1 on every level, but only if a sample's inputs are independent and uniform."""

    def model(level, n, rng):
        value = np.prod(1 + (draw(n, rng) - 0.5) / np.arange(1, 17), axis=1)
        return value, value

    return model


@pytest.mark.parametrize("draw", DRAWS)
@pytest.mark.slow
def test_any_way_of_drawing_is_unbiased_and_gains(draw):
    result = uq.mlqmc(product_model(DRAWS[draw]), 3e-4, rng=0)
    assert abs(result.estimate - 1) < 5 * 3e-4
    # The factors are independent, and factor j has the mean square 1 + 1 / (12 j^2).
    variance = np.prod(1 + 1 / (12 * np.arange(1, 17) ** 2)) - 1
    assert result.samples[0] < variance / 3e-4**2 / 50


@pytest.mark.parametrize(
    "draw",
    [
        lambda n, rng: rng.beta(1, 1, (n, 16)),
        lambda n, rng: np.array([rng.random(16) for _ in range(n)]),
        lambda n, rng: rng.random((n, 16)).reshape(16, n).T,
    ],
    ids=["another law", "one sample at a time", "mixed points"],
)
def test_other_draws_are_right_but_warn(draw):
    with pytest.warns(UserWarning, match="no input to take from Sobol"):
        assert abs(uq.mlqmc(product_model(draw), 1e-2, rng=0).estimate - 1) < 5e-2


def test_a_fields_samples_use_the_points():
    field = uq.karhunen_loeve(uq.BrownianMotion(), uq.Grid(400), modes=8)

    def model(level, n, rng):
        return (field.sample(n, rng).mean(axis=1),) * 2

    result = uq.mlqmc(model, 3e-4, rng=0)
    assert abs(result.estimate) < 5 * 3e-4
    # The integral of Brownian motion over (0, 1) has the variance 1/3.
    assert result.samples[0] < 1 / 3 / 3e-4**2 / 50


def test_the_two_methods_do_not_resume_each_other():
    with pytest.raises(TypeError, match="result of mlqmc"):
        uq.mlqmc(uq.models.Wire(), 1e-3, resume=uq.mlmc(uq.models.Wire(), 1e-3))
