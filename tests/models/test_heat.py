import numpy as np
import pytest
from numpy.testing import assert_allclose

import uqlib as uq
from uqlib.models import StochasticHeat

SCHEMES = pytest.mark.parametrize("scheme", ["exponential", "semi-implicit"])


def mean_energy(decay, final_time=1.0, growth=0.0):
    """The sum of the modes' Ornstein-Uhlenbeck variances, under the reaction growth * u."""
    j = np.arange(1.0, 10**6)
    rate = (np.pi * j) ** 2 - growth
    tail = (decay == 0) / (2 * np.pi**2 * j[-1])
    return np.sum(j**-decay * -np.expm1(-2 * rate * final_time) / (2 * rate)) + tail


def unit_noise(model, level):
    """An impulse at each step, in all modes at once. Without a reaction they do not interact."""
    _, steps, modes = model.sample_inputs(level, 0).shape
    return np.broadcast_to(np.eye(steps)[:, :, None], (steps, steps, modes))


def test_the_series_gives_the_reference_values():
    assert [mean_energy(0), mean_energy(2)] == pytest.approx([0.08333333, 0.05483114], abs=1e-8)


@SCHEMES
def test_coarsened_noise_is_standard(scheme):
    model = StochasticHeat(scheme=scheme)
    coarse = model.coarsen(unit_noise(model, 1))
    assert coarse.shape[1:] == model.sample_inputs(0, 0).shape[1:]
    assert_allclose(np.einsum("isj,itj->jst", coarse, coarse), [np.eye(4)] * 4, atol=1e-14)


@pytest.mark.parametrize(
    ("scheme", "decay", "strong", "weak"),
    [("exponential", 0, 0.5, 1), ("exponential", 2, 1.5, 3), ("semi-implicit", 0, 0.5, 1)],
)
def test_the_strong_and_weak_orders_free_of_sampling_error(scheme, decay, strong, weak):
    model, gaps, biases = StochasticHeat(decay, 0.05, scheme=scheme), [], []
    levels = np.arange(2, 5) if scheme == "semi-implicit" else np.arange(3, 7)
    for level in levels:
        xi = unit_noise(model, level)
        fine, coarse = model.solve(xi)[:, -1], model.solve(model.coarsen(xi))[:, -1]
        biases.append(mean_energy(decay, 0.05) - np.sum(fine**2))
        gaps.append(np.linalg.norm(fine - np.pad(coarse, [(0, 0), (0, coarse.shape[1])])))
    assert uq.loglog_slope(2.0**-levels, gaps) == pytest.approx(strong, abs=0.05)
    assert uq.loglog_slope(2.0**-levels, biases) == pytest.approx(weak, abs=0.05)


@pytest.mark.parametrize(
    ("scheme", "levels", "gamma"), [("exponential", 6, 2), ("semi-implicit", 5, 3)]
)
def test_the_multilevel_rates(scheme, levels, gamma):
    report = uq.mlmc_diagnostics(StochasticHeat(0, 0.1, scheme=scheme, steps=4), levels, 300, rng=0)
    assert (report.beta, report.gamma) == pytest.approx((3, gamma), abs=0.3)


@pytest.mark.parametrize(
    ("model", "truth", "rmse"),
    [
        (StochasticHeat(), 0.08333333, 3e-4),
        (StochasticHeat(2), 0.05483114, 3e-4),
        (StochasticHeat(2, scheme="semi-implicit"), 0.05483114, 1e-3),
        (StochasticHeat(1, 0.5, lambda u: 5 * u), mean_energy(1, 0.5, 5), 1e-3),
    ],
    ids=["white", "smooth", "semi-implicit", "reaction"],
)
@pytest.mark.slow
def test_the_mean_is_the_series(model, truth, rmse):
    assert abs(uq.mlmc(model, rmse, rng=0).estimate - truth) < 5 * rmse


def test_a_cubic_reaction_is_projected_exactly():
    xi = np.zeros((1, 2, 4))
    xi[0, 0, 0] = 1
    with_, without = (
        StochasticHeat(0, 2, reaction, scheme="semi-implicit").solve(xi)[0]
        for reaction in (lambda u: u**3, None)
    )
    # (sqrt(2) sin t)^3 is 3/2 of the first mode less 1/2 of the third.
    cube = without[1, 0] ** 3 * np.array([1.5, 0, -0.5, 0])
    assert_allclose((with_ - without)[2] * (1 + (np.pi * np.arange(1, 5)) ** 2), cube, atol=1e-15)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: StochasticHeat(scheme="explicit"), "scheme must be"),
        (lambda: StochasticHeat(0, 9, lambda u: 1e3 * u**3)(0, 2, 0), "raise steps"),
        (lambda: StochasticHeat(reaction=lambda u: u[0])(0, 2, 0), "Keep the shape"),
        (lambda: StochasticHeat().coarsen(np.zeros((1, 3, 4))), "multiples of 2"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
