import numpy as np
import pytest
from numpy.testing import assert_allclose
from skfem import MeshHex, MeshLine, MeshQuad, MeshTet, MeshTri, MeshTri2

import uqlib as uq
from uqlib.linalg import matrix_power


def covariance_error(field):
    return np.abs(field.covariance() - field.kernel(field.points, field.points)).max()


@pytest.mark.parametrize("nu", [0.5, 0.9, 1.5, 2.2, 3.5, 40, 200])
def test_any_smoothness_on_a_line(nu):
    field = uq.WhittleMatern(uq.Matern(nu, 0.3, variance=4), uq.Grid(101))
    assert covariance_error(field) < 4 * 2e-3


@pytest.mark.parametrize(
    ("nu", "length", "where", "share"),
    [
        (0.5, 0.5, uq.Grid((21, 21)), 0.05),
        (1, 0.5, MeshTri.init_circle(4), 0.03),
        (1.5, 1, MeshTri.init_lshaped().refined(3), 0.02),
        (2, 0.5, MeshQuad().refined(4), 0.02),
        (3, 1, MeshTri2.init_circle(2), 0.03),
        (1, 30, uq.Grid((9, 9)), 0.01),
        (1, [100, 10], uq.Grid((25, 31), [(5e6, 5e6 + 300), (5e6, 5e6 + 40)]), 0.04),
        (1.5, 0.3, MeshLine(np.linspace(0, 1, 80) ** 2), 0.005),
        (1.5, 0.3, MeshLine(np.union1d(np.linspace(0, 1, 51), np.arange(51) / 50)), 0.005),
        (2.5, 1, uq.Grid((6, 6, 6)), 0.06),
        (2.5, 1, MeshHex().refined(2), 0.08),
        (2, 2, MeshTet.init_ball(1), 0.15),
    ],
)
@pytest.mark.slow
def test_the_covariance_is_matern_up_to_the_boundary(nu, length, where, share):
    field = uq.WhittleMatern(uq.Matern(nu, length, variance=4), where)
    error = covariance_error(field)
    assert error < 4 * share
    assert error <= field.error <= 2 * error + 1e-12


@pytest.mark.parametrize(("nu", "dim", "rate"), [(1.5, 1, 2), (0.25, 1, 0.5), (3, 2, 2)])
def test_the_error_falls_at_the_rate_of_the_elements_or_the_paths(nu, dim, rate):
    cells = [24, 36, 54]
    kernel, grids = uq.Matern(nu, 0.2), [uq.Grid([n + 1] * dim) for n in cells]
    errors = [uq.WhittleMatern(kernel, grid).error for grid in grids]
    assert uq.loglog_slope(cells, errors) == pytest.approx(-rate, abs=0.3)


@pytest.mark.parametrize("nu", [1.5, 2.1])
def test_without_padding_the_boundary_is_a_mirror(nu):
    kernel, grid = uq.Matern(nu, 0.3), uq.Grid(401)
    x = grid.points
    images = sum(kernel(x, 2 * k + sign * x) for k in range(-3, 4) for sign in (1, -1))
    field = uq.WhittleMatern(kernel, grid, padding=0)
    assert_allclose(field.covariance(), images, atol=1e-4)
    assert field.error == pytest.approx(1, abs=1e-3)


def test_sampling_factorises_nothing(monkeypatch):
    field = uq.WhittleMatern(uq.Exponential(0.3), uq.Grid((9, 9)))
    monkeypatch.setattr(matrix_power, "factorise_unpivoted", None)
    assert np.isfinite(field.sample(40, rng=0)).all()


@pytest.mark.parametrize("padding", [None, 0])
@pytest.mark.parametrize(
    ("fine", "coarse"),
    [
        (uq.Grid((9, 9)), uq.Grid((5, 5))),
        (uq.Grid((9, 8)), uq.Grid((6, 7))),
        (MeshTri.init_circle(3), MeshTri.init_circle(2)),
    ],
    ids=["nested", "not nested", "different polygons"],
)
def test_coupled_fields_keep_their_laws_and_are_close(fine, coarse, padding):
    kernel = uq.Matern(2, 0.8)
    pair = uq.WhittleMatern.coupled(kernel, fine, coarse, padding=padding)
    for field, where in zip(pair, (fine, coarse), strict=True):
        alone = uq.WhittleMatern(kernel, where, padding=padding)
        assert_allclose(field.covariance(), alone.covariance(), atol=1e-9)
    assert pair[0].noise_size == pair[1].noise_size
    assert_allclose(pair[0].points[0], pair[1].points[0])
    first, second = (field.sample(200, rng=0).reshape(200, -1)[:, 0] for field in pair)
    assert np.corrcoef(first, second)[0, 1] > 0.97
    # One wild value in both would correlate them. A corner's two mirrors make the variance 4.
    assert np.abs([first, second]).max() < 5 * np.sqrt(4 if padding == 0 else 1)


def test_coupled_tetrahedra():
    grids = uq.Grid((5, 5, 5)), uq.Grid((4, 4, 4))
    pair = uq.WhittleMatern.coupled(uq.Matern(2.5, 0.8), *grids, padding=0)
    first, second = (field.sample(200, rng=0)[:, 0, 0, 0] for field in pair)
    assert np.corrcoef(first, second)[0, 1] > 0.97
    # One wild value in both would correlate them. A corner's three mirrors make the variance 8.
    assert np.abs([first, second]).max() < 5 * np.sqrt(8)


@pytest.mark.parametrize(
    "kernel",
    [
        uq.SquaredExponential(1),
        uq.Matern(np.inf, 1),
        uq.SeparableExponential(1),
        lambda x, y: x @ y.T,
    ],
)
def test_other_kernels_are_refused(kernel):
    with pytest.raises(ValueError, match=r"must be uq\.Exponential, or uq\.Matern.*gaussian_field"):
        uq.WhittleMatern(kernel, uq.Grid((5, 5)))


def test_bad_domains_are_refused():
    with pytest.raises(ValueError, match="at most 3"):
        uq.WhittleMatern(uq.Exponential(1), uq.Grid((3, 3, 3, 3)))
    with pytest.raises(ValueError, match="padding must be"):
        uq.WhittleMatern(uq.Exponential(1), uq.Grid(5), padding=-1)
