"""Expansions on many scattered points, against the matrix that they avoid."""

import pickle
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from skfem import MeshTet, MeshTri

import uqlib as uq
from uqlib.fields.kl import methods
from uqlib.kernels.lags import tabulate
from uqlib.linalg.grid_interpolation import product_through_grid, sharpened, spline_degree

pytestmark = pytest.mark.filterwarnings("error")
INTERPOLATED = "nystrom with interpolated FFT products"
PLATE = MeshTri.init_lshaped().refined(5)
SQUARE = MeshTri.init_tensor(*[np.linspace(0, 1, 50) ** 2] * 2)  # graded towards a corner
LAYER = MeshTet.init_tensor(*[np.linspace(0, side, 15) for side in (1000, 1000, 10)])
CASES = {
    "smooth": (uq.SquaredExponential(0.4), PLATE),
    "rough": (uq.Exponential(0.4), PLATE),
    "graded": (uq.Matern(1.5, 0.2), SQUARE),
    "rotated": (uq.Matern(1.5, (0.5, 0.1), angle=0.7), SQUARE),
    "a sum": (uq.Spherical(0.8) + uq.Matern(2.5, 0.3, variance=3), PLATE),
    "map coordinates": (uq.Matern(1.5, 200), SQUARE.scaled((1000, 1000)).translated((4e5, 5e6))),
    "a thin layer": (uq.Matern(1.5, (400, 400, 5)), LAYER),
    "a line": (uq.Matern(0.8, 0.1), np.linspace(0, 1, 2500) ** 1.5),
}


@pytest.fixture(autouse=True)
def small_problems_count_as_large(monkeypatch):
    monkeypatch.setattr(methods, "LARGEST_DENSE", 2000)


@given(st.lists(st.integers(1, 5), min_size=1, max_size=3), st.integers(0, 99))
def test_a_polynomial_of_the_lag_passes_through_the_grid_exactly(cells, seed):
    rng, cells = np.random.default_rng(seed), np.array(cells)
    x = np.vstack([cells * rng.random((9, len(cells))), cells, 0 * cells])
    direction, v = rng.standard_normal(len(cells)), rng.standard_normal(len(x))

    def polynomial(lags):
        return (1 + lags @ direction) ** spline_degree(len(cells))

    product = product_through_grid(partial(tabulate, polynomial), x, cells)
    assert_allclose(product(v), polynomial(x[:, None] - x) @ v, atol=1e-8)


@pytest.mark.parametrize("degree", [2, 3])
def test_sharpening_undoes_the_damping_of_a_wave_to_eighth_order(degree):
    def error(radians):
        wave = sharpened(np.cos(radians * np.arange(-3, 4)), degree).item()
        return wave * np.sinc(radians / (2 * np.pi)) ** (2 * degree + 2) - 1

    assert np.log2(error(0.2) / error(0.1)) == pytest.approx(8, abs=0.05)


@pytest.mark.parametrize(("kernel", "where"), CASES.values(), ids=CASES)
def test_the_modes_are_the_matrixs_and_the_error_counts_the_difference(kernel, where):
    fast, exact = (uq.karhunen_loeve(kernel, where, 12, method=m) for m in ("auto", "nystrom"))
    assert (fast.method, exact.method) == (INTERPOLATED, "nystrom")
    assert_allclose(fast.eigenvalues, exact.eigenvalues, rtol=5e-3)
    missed = np.abs(fast.eigenvalues - exact.eigenvalues).sum()
    unexplained = exact.error + exact.eigenvalues.sum() - fast.eigenvalues.sum()
    assert unexplained + missed <= fast.error <= exact.error + 0.015 * exact.eigenvalues.sum()
    between = (fast.points[:-1:97] + fast.points[1::97]) / 2
    first = [kl.eigenfunctions(between)[:, 0] for kl in (fast, exact)]
    assert_allclose(*first, atol=5e-3 * first[1].max())


def test_a_tolerance_is_met_with_the_interpolation_counted():
    kl = uq.karhunen_loeve(uq.Matern(1.5, 0.4), PLATE, tol=0.05)
    assert kl.method == INTERPOLATED
    assert 0.95 <= kl.variance_fraction < 0.95 + kl.eigenvalues[-1] / 3
    assert np.array_equal(pickle.loads(pickle.dumps(kl)).sample(2, 0), kl.sample(2, 0))


@pytest.mark.parametrize(
    ("kernel", "modes"), [(uq.SquaredExponential(3.0), 60), (uq.Exponential(0.4), 200)]
)
def test_the_matrix_takes_over_where_no_cheap_grid_will_do(kernel, modes):
    assert uq.karhunen_loeve(kernel, SQUARE, modes).method == "nystrom"


@pytest.mark.slow
def test_a_mesh_whose_matrix_needs_135_gigabytes():
    mesh = MeshTri.init_tensor(*[np.linspace(0, 1, 361)] * 2)
    kernel = uq.SquaredExponential(0.2)
    by_axes = uq.karhunen_loeve(kernel, uq.Grid((361, 361)), 10)
    assert_allclose(uq.karhunen_loeve(kernel, mesh, 10).eigenvalues, by_axes.eigenvalues, rtol=1e-3)


@pytest.mark.parametrize(
    ("kernel", "where"),
    [
        (uq.Exponential(0.01), uq.Grid(41)),
        (uq.Exponential(0.01), np.linspace(0, 1, 41) ** 1.2),
        (uq.Matern(1.5, 0.1), uq.Grid((100, 5))),
        (uq.SeparableExponential((1, 0.01)), uq.Grid((9, 9), [(1, 0), (1, 0)])),
        (uq.Matern(1.5, (1, 0.02)), MeshTri().refined(3)),
    ],
)
def test_points_that_do_not_resolve_the_kernel_get_a_warning(kernel, where):
    with pytest.warns(UserWarning, match="do not resolve the kernel") as caught:
        uq.karhunen_loeve(kernel, where, 3, method="nystrom")
    assert [warning.filename for warning in caught] == [__file__]


def test_the_warning_begins_where_the_first_eigenvalue_is_some_per_cent_off():
    def excess(points):
        kernel, grid = uq.Exponential(0.02), uq.Grid(points)
        found, exact = (uq.karhunen_loeve(kernel, grid, 1, method=m) for m in ("nystrom", "auto"))
        return found.eigenvalues[0] / exact.eigenvalues[0] - 1

    assert 0.03 < excess(75) < 0.04
    with pytest.warns(UserWarning, match="correlation of only 0.49"):
        assert excess(71) > 0.04
