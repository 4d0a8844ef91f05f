import numpy as np
import pytest
import skfem
from numpy.polynomial.legendre import leggauss
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist
from skfem import Basis, ElementTriP1, MeshLine, MeshTet, MeshTri, MeshTri2, MeshWedge1
from skfem.models import mass

import uqlib as uq

KERNEL = uq.Matern(1.5, 0.5, variance=4)
L_SHAPE = MeshTri.init_lshaped().refined(2)
SQUARE = uq.Grid((9, 9))


@pytest.mark.parametrize("mesh", [L_SHAPE, MeshTet().refined(2), MeshLine().refined(4)])
def test_modes_on_meshes_are_orthonormal(mesh):
    matrix = mass.assemble(Basis(mesh, mesh.elem())).toarray()
    for method, inner in [("galerkin", matrix), ("nystrom", np.diag(matrix.sum(axis=0)))]:
        modes = uq.karhunen_loeve(KERNEL, mesh, 8, method=method).eigenfunctions(mesh.p.T)
        assert_allclose(modes.T @ inner @ modes, np.eye(8), atol=1e-12)


@pytest.mark.parametrize(
    ("kernel", "options", "tolerance"),
    [
        (uq.SeparableExponential([0.3, 1]), {}, 1e-12),
        (KERNEL, {"method": "galerkin", "degree": 6}, 1e-12),
        (uq.SquaredExponential(0.5), {"method": "galerkin", "degree": 6}, 1e-12),
        (KERNEL, {"method": "nystrom"}, 3e-3),  # of order h^2
    ],
)
def test_modes_on_boxes_are_orthonormal_in_l2(kernel, options, tolerance):
    nodes, weights = leggauss(24)
    points = np.stack(np.meshgrid(nodes, nodes / 2), axis=-1).reshape(-1, 2)
    grid = uq.Grid((81, 41), [(-1, 1), (-0.5, 0.5)])
    modes = uq.karhunen_loeve(kernel, grid, 6, **options).eigenfunctions(points)
    gram = modes.T @ (np.outer(weights, weights / 2).reshape(-1, 1) * modes)
    assert_allclose(gram, np.eye(6), atol=tolerance)


def test_finite_element_modes_interpolate_as_scikit_fem_does():
    kl = uq.karhunen_loeve(KERNEL, L_SHAPE, 4, method="galerkin")
    points = -np.random.default_rng(0).random((50, 2))
    expected = Basis(L_SHAPE, ElementTriP1()).probes(points.T) @ kl.eigenfunctions(L_SHAPE.p.T)
    assert_allclose(kl.eigenfunctions(points), expected, atol=1e-12)


def test_methods_agree_on_signs_and_on_repeated_eigenvalues_inside_and_outside():
    points = np.random.default_rng(0).uniform(-0.3, 1.3, (60, 2))
    reference = uq.karhunen_loeve(KERNEL, SQUARE, 4, method="galerkin", degree=10)
    assert reference.eigenvalues[1] == pytest.approx(reference.eigenvalues[2], rel=1e-10)
    for size, modes in [(31, 4), (41, 2), (41, 9)]:
        kl = uq.karhunen_loeve(KERNEL, uq.Grid((size, size)), modes)
        expected = reference.eigenfunctions(points)[:, :modes]
        assert_allclose(kl.eigenfunctions(points)[:, :4], expected, atol=0.02)


@pytest.mark.parametrize("method", ["nystrom", "galerkin"])
def test_modes_do_not_depend_on_node_numbering_or_on_spare_nodes(method):
    order = np.random.default_rng(0).permutation(L_SHAPE.nvertices)
    nodes = np.hstack([L_SHAPE.p[:, order], [[0.5], [0.5]]])  # the last is in no triangle
    shuffled = MeshTri(nodes, np.argsort(order)[L_SHAPE.t])
    first, second = (uq.karhunen_loeve(KERNEL, m, 6, method=method) for m in (L_SHAPE, shuffled))
    assert_allclose(first.eigenfunctions(nodes.T), second.eigenfunctions(nodes.T), atol=1e-9)
    assert second.sample(1, rng=0).shape == (1, L_SHAPE.nvertices + 1)


@pytest.mark.parametrize(
    ("where", "volume"),
    [
        (L_SHAPE, 3),
        (MeshTri2.init_circle(2), 16 * np.sin(np.pi / 16)),  # the inscribed 32-gon
        (MeshLine(np.array([[0.0, 1, 2, 4]]), np.array([[0, 2], [1, 3]])), 3),
        ([0.3, 0, 2, 0.3], 2),
        (np.vstack([SQUARE.points, SQUARE.points[:5]]) + 5e6, 1),
        (uq.Grid((4, 4, 4), (0, 2)).points, 8),
    ],
    ids=["l-shape", "curved", "two intervals", "repeated", "map", "lattice"],
)
@pytest.mark.parametrize("method", ["auto", "galerkin"])
@pytest.mark.filterwarnings("ignore:The points do not resolve")  # it holds on any points
def test_the_trace_is_the_variance_times_the_volume(where, volume, method):
    kl = uq.karhunen_loeve(uq.Exponential(1, variance=4), where, 2, method=method)
    assert kl.eigenvalues.sum() + kl.error == pytest.approx(4 * volume)
    assert np.isfinite(kl.sample(1, rng=0)).all()


def test_error_is_the_variance_missing_at_the_nodes():
    grid = uq.Grid(200)
    kl = uq.karhunen_loeve(uq.Matern(0.8, 0.2, 4), grid, tol=1e-3)
    missing = 4 - kl.covariance().diagonal()
    assert missing.min() > 0
    assert np.trapezoid(missing, *grid.axes) == pytest.approx(kl.error)
    assert kl.error <= 4e-3 < kl.error + kl.eigenvalues[-1]


@pytest.mark.parametrize("where", [uq.Grid(60), uq.Grid(2000), L_SHAPE])
@pytest.mark.parametrize("variance", [1e-20, 1e20])
def test_more_modes_than_a_smooth_kernel_has_are_harmless(where, variance):
    kernel = uq.SquaredExponential(3.0, variance)
    kl = uq.karhunen_loeve(kernel, where, 50)
    points = kl.points[::7] * 0.99
    modes = kl.eigenfunctions(points)
    assert kl.eigenvalues.min() >= 0
    assert np.abs(modes).max() < 100
    assert_allclose(modes * kl.eigenvalues @ modes.T, kernel(points, points), rtol=1e-10)


def test_a_kernel_of_rank_two_has_two_modes():
    kl = uq.karhunen_loeve(lambda x, y: np.cos(x - y.T), uq.Grid(50, (0, 2 * np.pi)), tol=1e-15)
    assert_allclose(kl.eigenvalues, [np.pi, np.pi])


@pytest.mark.parametrize("kind", ["MeshTri2", "MeshQuad2", "MeshTet2", "MeshHex2"])
@pytest.mark.filterwarnings("ignore:The points do not resolve")  # only the nodes matter here
def test_every_node_of_a_second_order_mesh_takes_part(kind):
    mesh, kernel = getattr(skfem, kind)().refined(1), uq.Exponential(0.1)
    kl = uq.karhunen_loeve(kernel, mesh, tol=1e-12)
    assert kl.eigenvalues.sum() == pytest.approx(1)  # so no cell overlaps another
    assert_allclose(kl.covariance(), kernel(mesh.p.T, mesh.p.T), atol=1e-10)


def test_scattered_points_give_the_same_modes_in_any_units():
    points, units = np.random.default_rng(0).random((200, 2)), np.array([100, 1])
    plain = uq.karhunen_loeve(uq.Matern(1.5, 0.2), points, 3)
    stretched = uq.karhunen_loeve(uq.Matern(1.5, 0.2 * units), points * units, 3)
    assert_allclose(stretched.sample(1, rng=0), plain.sample(1, rng=0), atol=1e-10)


def test_signs_do_not_depend_on_how_the_points_are_scattered():
    kernel, place = uq.Matern(1.5, [0.4, 0.27]), [[0.2, 0.1]]
    expected = uq.karhunen_loeve(kernel, SQUARE, 4).eigenfunctions(place)
    for seed in range(6):
        kl = uq.karhunen_loeve(kernel, np.random.default_rng(seed).random((300, 2)), 4)
        assert np.all(kl.eigenfunctions(place) * expected > 0)


@pytest.mark.parametrize("make", [uq.SquaredExponential, uq.SeparableExponential])
@pytest.mark.parametrize("dim", [2, 3])
def test_equal_products_keep_their_order(make, dim):
    unit, scaled = (uq.karhunen_loeve(make(0.3, v), uq.Grid((9,) * dim), 30) for v in (1, 3))
    assert_allclose(scaled.sample(1, rng=0), np.sqrt(3) * unit.sample(1, rng=0), atol=1e-10)


def test_galerkin_warns_when_its_quadrature_misses_the_kernel():
    with pytest.warns(UserWarning, match="too large.*Refine") as caught:
        uq.karhunen_loeve(uq.Exponential(0.02), SQUARE, 3, method="galerkin")
    assert caught[0].filename == __file__


def test_the_covariance_of_few_points_and_very_many_modes():
    kl = uq.karhunen_loeve(uq.Exponential(0.01), uq.Grid(11), tol=1e-4)
    assert kl.noise_size > 10**5
    assert_allclose(kl.covariance(), kl.kernel(kl.points, kl.points), atol=3e-4)


def box(x, y):
    return 1.0 * (cdist(x, y) < 0.3)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"modes": None}, ValueError, "exactly one of modes and tol"),
        ({"tol": 0.1}, ValueError, "exactly one of modes and tol"),
        ({"modes": 0}, ValueError, "modes must be at least 1"),
        ({"modes": 2.0}, TypeError, "modes must be an integer"),
        ({"modes": 82}, ValueError, "only 81"),
        ({"modes": None, "tol": 95}, ValueError, "tol must lie strictly between 0 and 1"),
        ({"modes": None, "tol": 1e-9, "method": "galerkin"}, ValueError, "out of reach"),
        ({"method": "Nyström"}, ValueError, "method must be one of"),
        ({"method": "analytic"}, ValueError, "no closed form"),
        ({"degree": 3}, ValueError, "needs method='galerkin'"),
        ({"where": L_SHAPE, "method": "galerkin", "degree": 3}, ValueError, "need a Grid"),
        ({"method": "galerkin", "degree": 10**4}, ValueError, "GB"),
        ({"weights": [1, 2]}, ValueError, "one for each of 81"),
        ({"weights": np.zeros(81)}, ValueError, "weights must be positive"),
        ({"weights": np.ones(81), "method": "galerkin"}, ValueError, "needs method='nystrom'"),
        ({"where": [0.5]}, ValueError, "enclose no 1-dimensional"),
        ({"where": [[0, 0], [1, 1], [2, 2]]}, ValueError, "enclose no 2-dimensional"),
        ({"where": np.eye(5)}, ValueError, "5-dimensional.*weights"),
        ({"where": MeshTri() * MeshLine()}, TypeError, MeshWedge1.__name__),
        ({"kernel": box}, ValueError, "not a valid covariance"),
        ({"kernel": box, "where": uq.Grid((80, 80))}, ValueError, "not a valid covariance"),
        ({"kernel": lambda x, y: 0 * box(x, y)}, ValueError, "zero variance"),
        ({"kernel": uq.FractionalBrownianMotion(0.3), "where": uq.Grid(2**18)}, ValueError, "GB"),
        ({"where": uq.Grid((512, 512)), "modes": 10**5}, ValueError, "GB.*fewer modes"),
        ({"where": uq.Grid((400, 400)), "method": "galerkin"}, ValueError, "GB.*nystrom"),
    ],
)
def test_bad_input_is_named(arguments, error, message):
    with pytest.raises(error, match=message):
        uq.karhunen_loeve(**({"kernel": KERNEL, "where": SQUARE, "modes": 3} | arguments))


def test_eigenfunctions_check_their_points():
    kl = uq.karhunen_loeve(KERNEL, SQUARE, 3)
    assert kl.eigenfunctions(np.empty((0, 2))).shape == (0, 3)
    with pytest.raises(ValueError, match="double brackets"):
        kl.eigenfunctions([0.5, 0.5])
