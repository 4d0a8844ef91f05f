"""The two shortcuts on grids, products and FFTs, against the plain matrix."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

import uqlib as uq
from uqlib.fields.kl.separable import largest_products


def dense_eigenvalues(kernel, grid):
    weights = np.ones(())
    for axis in grid.axes:
        weights = np.multiply.outer(weights, np.trapezoid(np.eye(len(axis)), axis))
    root = np.sqrt(weights.ravel())
    return np.linalg.eigvalsh(root[:, None] * kernel(grid.points, grid.points) * root)[::-1]


def rotated(x, y):
    stretch = np.array([[3.0, 1.0], [3.0, -1.0]])
    return np.exp(-cdist(x @ stretch, y @ stretch))


def locally_rougher(x, y):
    def warp(p):
        return p + 0.05 * np.maximum(0, 1 - cdist(p, [[0.3, 0.6]]) / 0.04)

    return np.exp(-cdist(warp(x), warp(y)))


@pytest.mark.parametrize(
    ("kernel", "grid", "method"),
    [
        (uq.Matern(1.5, 0.1), uq.Grid(1100, (3, 5)), "nystrom with FFT products"),
        (uq.Exponential([0.2, 0.5], 4), uq.Grid((30, 37), [(0, 1), (2, 5)]), "nystrom with FFT"),
        (uq.Exponential(0.3), uq.Grid((11, 11, 11)), "nystrom with FFT products"),
        (uq.Exponential(1e-4), uq.Grid((33, 33)), "nystrom with FFT products"),
        (rotated, uq.Grid((33, 34)), "nystrom with FFT products"),
        (locally_rougher, uq.Grid((33, 34)), "nystrom$"),
        (uq.FractionalBrownianMotion(0.3), uq.Grid(1100), "nystrom$"),
        (uq.SquaredExponential([0.2, 0.5], 4), uq.Grid((12, 17), (0, 2)), "nystrom, axis by axis"),
        (uq.SeparableExponential(0.3, 4), uq.Grid((5, 6, 7)), "nystrom, axis by axis"),
    ],
)
@pytest.mark.filterwarnings("ignore:The points do not resolve")  # they agree on any grid
def test_shortcuts_solve_the_same_problem_as_the_matrix(kernel, grid, method):
    kl = uq.karhunen_loeve(kernel, grid, 40, method="nystrom")
    assert f"{kl.method}$".startswith(method)
    exact = dense_eigenvalues(kernel, grid)
    assert_allclose(kl.eigenvalues, exact[:40], atol=1e-11 * exact[0], rtol=0)
    assert kl.error == pytest.approx(exact[40:].sum())


def test_products_of_closed_forms_match_nystrom_on_a_fine_grid():
    kernel, grid = uq.SeparableExponential([0.3, 0.8], 4), uq.Grid((300, 200), [(0, 1), (1, 3)])
    exact, nystrom = (uq.karhunen_loeve(kernel, grid, 8, method=m) for m in ("auto", "nystrom"))
    assert exact.method == "analytic, axis by axis"
    assert_allclose(nystrom.eigenvalues, exact.eigenvalues, rtol=5e-4)
    points = np.random.default_rng(0).random((20, 2)) * 3
    assert_allclose(nystrom.eigenfunctions(points), exact.eigenfunctions(points), atol=1e-3)


@given(st.lists(st.integers(1, 9), min_size=2, max_size=3), st.integers(1, 60), st.integers(0, 99))
def test_largest_products_equal_a_full_search(sizes, count, seed):
    rng = np.random.default_rng(seed)
    factors = [np.sort(rng.random(size))[::-1] for size in sizes]
    values, indices = largest_products(factors, count)
    assert_allclose(values, np.sort(np.prod(np.meshgrid(*factors), axis=0).ravel())[::-1][:count])
    assert_allclose(np.prod([f[i] for f, i in zip(factors, indices, strict=True)], axis=0), values)


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")
@pytest.mark.slow
def test_fifty_modes_on_a_256_grid_fit_in_a_gigabyte():
    script = (
        "import uqlib as uq;"
        "uq.karhunen_loeve(uq.Exponential(0.1), uq.Grid((256, 256)), 50).sample(1, 0);"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert int(result.stdout) * 1024 < 1e9
