"""One run gives many means, each with its own error."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import make_interp_spline

import uqlib as uq

BOTH = pytest.mark.parametrize("estimator", [uq.mlmc, uq.mlqmc])


def scaled(factors):
    def model(level, n, rng):
        z = rng.standard_normal(n)
        return [np.multiply.outer(z + (1 + z) / 2.0**k, factors) for k in (level, level - 1)]

    return model


@BOTH
def test_a_scalar_is_an_array_of_one_component_and_keeps_its_types(estimator):
    scalar, array = (estimator(scaled(factors), 2e-2, rng=0) for factors in (1.0, [[1.0]]))
    assert {
        type(x)
        for x in (
            scalar.estimate,
            scalar.standard_error,
            scalar.bias,
            scalar.rmse,
            *scalar.confidence_interval(),
        )
    } == {float}
    assert scalar.samples.tolist() == array.samples.tolist()
    assert_allclose(array.estimate, [[scalar.estimate]], atol=1e-14)
    assert array.means.shape == array.variances.shape == (len(array.samples), 1, 1)


@BOTH
def test_each_component_has_its_own_error_and_the_largest_decides(estimator):
    factors = np.array([[0.1, 0], [-1, 0.5]])
    result, alone = (estimator(scaled(f), 2e-2, rng=0) for f in (factors, -1.0))
    assert result.samples.tolist() == alone.samples.tolist()
    assert_allclose(
        [result.standard_error, result.bias],
        np.multiply.outer([alone.standard_error, alone.bias], abs(factors)),
        atol=1e-12,
    )
    assert result.rmse == pytest.approx(alone.rmse)
    assert "array of shape (2, 2)" in repr(result)
    assert result.confidence_interval()[0].shape == (2, 2)


def test_noise_among_many_components_adds_no_levels():
    def model(level, n, rng):
        return rng.standard_normal((n, 2000)) / 2.0**level, np.zeros((n, 2000))

    result = uq.mlmc(model, 0.1, rng=0)
    assert len(result.samples) <= 5
    assert np.mean(result.estimate**2) < 0.1**2
    assert np.abs(result.estimate).max() < 5 * 0.1  # Each component has the requested rmse.


def test_a_small_component_whose_bias_does_not_decay_is_noticed():
    def model(level, n, rng):
        z = rng.standard_normal((n, 2))
        return [8.0**-level, 4e-4] + z / 16.0**level * [1, 1e-3], np.zeros((n, 2))

    with pytest.warns(UserWarning, match="does not decay"):
        uq.mlmc(model, 1e-2, rng=0)


@BOTH
@pytest.mark.slow
def test_memory_is_a_few_values_for_each_level(estimator):
    tracemalloc.start()
    result = estimator(scaled(np.linspace(0, 1, 10**5)), 0.3, rng=0)
    peak = tracemalloc.get_traced_memory()[1] / result.estimate.nbytes
    tracemalloc.stop()
    per_level = 12 + 16 * (estimator is uq.mlqmc)  # moments, and the replicates' means
    assert peak < 130 + (per_level + 10) * len(result.samples)


def test_diagnostics_of_arrays():
    report, scalar = (uq.mlmc_diagnostics(scaled(f), 5, 200, rng=0) for f in ([0, -2, 1], -2.0))
    assert report.means.shape == report.telescoping.shape == report.kurtosis.shape == (5, 3)
    assert repr(report.worst()) == repr(scalar)
    assert np.all(report.smallest_mismatch[1:, 1] > scalar.smallest_mismatch[1:])
    assert len(uq.display.plot_diagnostics(report).axes) == 4
    assert report.mismatch > scalar.mismatch == pytest.approx(4)


def test_one_badly_coupled_component_is_caught():
    def model(level, n, rng):
        fine, coarse = scaled(np.ones(50))(level, n, rng)
        coarse[:, 7] += 1
        return fine, coarse

    with pytest.warns(UserWarning, match="telescoping check fails"):
        uq.mlmc_diagnostics(model, 4, 400, rng=0)


def test_a_field_on_each_levels_own_grid_is_told_to_use_fixed_points():
    with pytest.raises(ValueError, match="interpolate a field to fixed points"):
        uq.mlmc(lambda level, n, rng: (rng.random((n, 2**level)),) * 2, 0.1)


def test_a_profile_whose_points_become_nodes_one_level_after_another():
    wire, x = uq.models.Wire(3), np.linspace(0, 1, 33)

    def profile(xi, cells):
        nodes = np.linspace(0, 1, cells + 1)
        return make_interp_spline(nodes, wire.solve(xi, cells), k=1, axis=1)(x)

    def model(level, n, rng):
        xi = wire.sample_inputs(n, rng)
        return profile(xi, 4 * 2**level), profile(xi, 2 * 2**level)

    result = uq.mlmc(model, 1e-4, wire.cost, rng=0, max_level=7)
    assert_allclose(result.estimate, wire.galerkin(6, 1024).mean[::32], atol=5e-4)
