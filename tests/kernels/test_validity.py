import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

import uqlib as uq


def tent(x, y):
    return np.maximum(1 - cdist(x, y) / 0.3, 0)


def test_validity_depends_on_dimension_and_the_witness_proves_failure():
    assert uq.check_kernel(tent, uq.Grid(200))
    grid = uq.Grid((20, 20))
    check = uq.check_kernel(tent, grid)
    assert not check
    variance = check.witness @ tent(grid.points, grid.points) @ check.witness
    assert variance == pytest.approx(check.least_eigenvalue)
    assert variance < -0.01


def test_asymmetry_is_caught():
    check = uq.check_kernel(lambda x, y: np.exp(-abs(x - y.T - 0.01)), uq.Grid(10))
    assert not check.valid
    assert "not symmetric" in check.reason


@pytest.mark.parametrize("variance", [1e-20, 1, 1e20])
def test_rounding_is_not_mistaken_for_invalidity_at_any_scale(variance):
    assert uq.check_kernel(uq.SquaredExponential(2.0, variance), uq.Grid(500))
    assert not uq.check_kernel(lambda x, y: variance * tent(x, y), uq.Grid((20, 20)))


@pytest.mark.parametrize(
    ("kernel", "error", "message"),
    [
        (lambda x, y: np.exp(-abs(x - y)), ValueError, r"got shape \(3, 1\).*every pair"),
        (lambda x, y: min(x, y), ValueError, "every pair"),
        (lambda x, y: np.full((3, 3), np.nan), ValueError, "output of kernel.*finite"),
        (uq.BrownianMotion, TypeError, "Call it first"),
        (np.eye(3), TypeError, "kernel must be"),
    ],
)
def test_a_function_that_is_no_kernel_is_explained(kernel, error, message):
    with pytest.raises(error, match=message):
        uq.check_kernel(kernel, [0, 1, 2])


def test_empirical_covariance_flattens_grids_and_survives_a_large_mean():
    samples = np.random.default_rng(0).integers(10, size=(50, 2, 3))
    centred = (samples - samples.mean(axis=0)).reshape(50, 6)
    assert_allclose(uq.empirical_covariance(samples + 10**9), centred.T @ centred / 49, atol=1e-9)
    assert_allclose(uq.empirical_covariance([1, 2, 3]), [[1.0]], strict=True)


def test_empirical_covariance_refuses_one_sample_and_huge_matrices():
    with pytest.raises(ValueError, match="at least 2"):
        uq.empirical_covariance([[1, 2, 3]])
    with pytest.raises(ValueError, match="GB"):
        uq.empirical_covariance(np.zeros((2, 10**6)))


def test_single_precision_is_named_as_a_suspect():
    check = uq.check_kernel(lambda x, y: np.exp(-((x - y.T) ** 2)).astype("f4"), uq.Grid(50))
    assert "single precision" in check.reason
