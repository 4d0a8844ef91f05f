import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.stats import qmc

import uqlib as uq

WIRE = uq.models.Wire()


def test_the_solution_satisfies_the_centred_difference_equations():
    cells, xi = 37, WIRE.sample_inputs(5, rng=0)
    u = WIRE.solve(xi, cells)
    a = WIRE.conductivity(xi, (np.arange(cells) + 0.5) / cells)
    assert_allclose(-np.diff(a * np.diff(u)) * cells**2, 1, rtol=1e-10)
    assert np.all(u[:, [0, -1]] == 0)


def test_second_order_convergence_to_the_exact_solution():
    xi = uq.models.Wire(3).sample_inputs(1, rng=0)

    def integral(power, end):
        j = np.pi * np.arange(1, 4)
        return quad(lambda x: x**power / (1 + 4 * xi[0] @ (np.cos(j * x) / j**2)), 0, end)[0]

    exact = integral(1, 1) / integral(0, 1) * integral(0, 0.5) - integral(1, 0.5)
    cells = [16, 32, 64, 128]
    errors = [abs(uq.models.Wire(3).solve(xi, n)[0, n // 2] - exact) for n in cells]
    assert uq.loglog_slope(cells, errors) == pytest.approx(-2, abs=0.02)


def test_reference_mean_and_variance_at_the_centre():
    estimates = []
    for seed in range(8):
        xi = 2 * qmc.Sobol(50, rng=seed).random(2**14) - 1
        coarse, fine = (WIRE.solve(xi, n)[:, n // 2] for n in (128, 256))
        centre = fine + (fine - coarse) / 3  # removes the h^2 term
        estimates.append([centre.mean(), centre.var()])
    # These are the standard deviations of 300 other scramblings, with a solver in plain NumPy.
    spread, half_last_digit = np.array([4.5e-9, 1.8e-10]), [5e-8, 5e-10]
    errors = np.subtract(estimates, [0.1266595, 1.2001e-5])
    assert np.all(np.abs(errors.mean(axis=0)) < 5 * spread / np.sqrt(8) + half_last_digit)
    # A scrambling's error has heavy tails: the worst of the 300 was nine standard deviations.
    assert np.all(np.abs(errors) < 10 * spread + half_last_digit)


def test_inputs_are_uniform_and_extend():
    xi = WIRE.sample_inputs(2000, rng=0)
    assert np.abs(xi).max() < 1
    assert np.mean(xi**2) == pytest.approx(1 / 3, abs=5 * np.sqrt(4 / 45 / xi.size))
    assert np.array_equal(xi[:10], WIRE.sample_inputs(10, rng=0))


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: uq.models.Wire(0), ValueError, "terms must be at least 1"),
        (lambda: WIRE.solve(np.zeros((1, 3)), 8), ValueError, r"shape \(n, 50\)"),
        (lambda: WIRE.solve(np.zeros((1, 50)), 8.0), TypeError, "cells must be an integer"),
        (lambda: WIRE.solve(np.full((1, 50), -3), 8), ValueError, "must stay positive"),
        (lambda: WIRE.solve(np.zeros((1, 50)), 10**12), ValueError, "GB"),
    ],
)
def test_bad_input_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call()
