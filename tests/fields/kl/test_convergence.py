import numpy as np
import pytest
from numpy.polynomial.legendre import leggauss
from numpy.testing import assert_allclose
from skfem import MeshHex, MeshQuad, MeshTet, MeshTri

import uqlib as uq

KINKED = [uq.Exponential(0.5, 4), uq.BrownianMotion(), uq.BrownianBridge()]
X = np.linspace(0, 1, 301)


def errors(kernel, where, **options):
    """Of the first three eigenvalues, and of the eigenfunctions with their signs."""
    exact = uq.karhunen_loeve(kernel, uq.Grid(2), 3, method="analytic")
    kl = uq.karhunen_loeve(kernel, where, 3, **options)
    difference = kl.eigenfunctions(X) - exact.eigenfunctions(X)
    return np.abs(kl.eigenvalues - exact.eigenvalues).max(), np.sqrt(np.mean(difference**2))


@pytest.mark.parametrize("kernel", KINKED, ids=repr)
@pytest.mark.parametrize(("method", "rates"), [("nystrom", (-2, -2)), ("galerkin", (-4, -2))])
@pytest.mark.parametrize("grading", [1, 1.5])
def test_rates_against_closed_forms(kernel, method, rates, grading):
    cells = [32, 64, 128]
    found = [errors(kernel, np.linspace(1, 0, n + 1) ** grading, method=method) for n in cells]
    assert_allclose([uq.loglog_slope(cells, e) for e in np.transpose(found)], rates, atol=0.1)


@pytest.mark.parametrize("kernel", KINKED, ids=repr)
def test_polynomials_converge_spectrally_despite_the_kink(kernel):
    values, functions = errors(kernel, uq.Grid(2), method="galerkin", degree=20)
    assert values < 1e-13
    assert functions < 1e-10


@pytest.mark.parametrize("degree", [None, 7])
def test_galerkin_eigenvalues_are_lower_bounds(degree):
    kernel, grid = uq.Exponential(0.3), uq.Grid(8)
    kl = uq.karhunen_loeve(kernel, grid, 8, method="galerkin", degree=degree)
    assert np.all(kl.eigenvalues < uq.karhunen_loeve(kernel, grid, 8).eigenvalues)


def test_gauss_weights_converge_spectrally_for_a_smooth_kernel():
    kernel, (nodes, weights) = uq.SquaredExponential(0.5), leggauss(24)
    gauss = uq.karhunen_loeve(kernel, nodes, 5, weights=weights)
    galerkin = uq.karhunen_loeve(kernel, [-1, 1], 5, method="galerkin", degree=30)
    assert_allclose(gauss.eigenvalues, galerkin.eigenvalues, rtol=1e-12)
    assert_allclose(gauss.eigenfunctions(X), galerkin.eigenfunctions(X), atol=1e-10)


@pytest.mark.parametrize(
    ("mesh", "dim", "cells", "method", "rate"),
    [
        (MeshTri, 2, [8, 16, 32], "nystrom", -2),
        (MeshQuad, 2, [8, 16, 32], "nystrom", -2),
        (MeshTri, 2, [6, 12, 18], "galerkin", -4),
        (MeshTet, 3, [4, 6, 9], "nystrom", -2),
        (MeshHex, 3, [4, 6, 9], "nystrom", -2),
        (MeshTet, 3, [3, 4, 6], "galerkin", -4),
    ],
)
def test_meshes_converge_to_the_product_of_1d_eigenvalues(mesh, dim, cells, method, rate):
    kernel = uq.SquaredExponential(0.6)
    line = uq.karhunen_loeve(kernel, [0, 1], 1, method="galerkin", degree=20)
    meshes = [mesh.init_tensor(*[np.linspace(0, 1, n + 1)] * dim) for n in cells]
    found = [uq.karhunen_loeve(kernel, m, 1, method=method).eigenvalues[0] for m in meshes]
    slope = uq.loglog_slope(cells, np.abs(found - line.eigenvalues[0] ** dim))
    assert slope == pytest.approx(rate, abs=0.3)


def test_agrees_with_openturns():
    ot = pytest.importorskip("openturns", reason="OpenTURNS has no wheel for most Macs")
    mesher = ot.IntervalMesher([24, 24]).build(ot.Interval([0.0, 0.0], [1.0, 1.0]))
    coarse = ot.IntervalMesher([12, 12]).build(ot.Interval([0.0, 0.0], [1.0, 1.0]))

    def theirs(mesh):
        algorithm = ot.KarhunenLoeveP1Algorithm(mesh, ot.MaternModel([0.4, 0.4], [2.0], 1.5), 0.0)
        algorithm.setNbModes(4)
        algorithm.run()
        return np.array(algorithm.getResult().getEigenvalues())[:4]

    extrapolated = (4 * theirs(mesher) - theirs(coarse)) / 3
    kernel = uq.Matern(1.5, 0.4, 4)
    ours = uq.karhunen_loeve(kernel, uq.Grid((2, 2)), 4, method="galerkin", degree=10)
    assert_allclose(ours.eigenvalues, extrapolated, rtol=3e-4)
