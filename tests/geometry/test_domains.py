"""Surfaces, slices, descending axes, and bare points whose domain cannot be told."""

import meshio
import numpy as np
import pytest
import skfem
from numpy.testing import assert_allclose
from scipy import stats
from scipy.spatial import ConvexHull

import uqlib as uq

KERNEL = uq.Matern(1.5, 0.4)


def sphere(count):
    """Points along a golden spiral."""
    k = np.arange(count) + 0.5
    z, angle = 1 - 2 * k / count, np.pi * (1 + np.sqrt(5)) * k
    return np.column_stack(
        [np.sqrt(1 - z**2) * np.cos(angle), np.sqrt(1 - z**2) * np.sin(angle), z]
    )


def surface(points):
    return skfem.MeshTri(points.T.copy(), ConvexHull(points).simplices.T.copy())


def lifted(mesh, height=0.0):
    return skfem.MeshTri(np.vstack([mesh.p, np.full(mesh.nvertices, height)]), mesh.t)


@pytest.mark.parametrize("method", ["nystrom", "galerkin"])
@pytest.mark.filterwarnings("ignore:The points do not resolve")  # the first mesh is coarse
def test_the_spheres_eigenvalues_converge_to_those_of_funk_and_hecke(method):
    t, w = np.polynomial.legendre.leggauss(200)
    truth = 2 * np.pi * (w * KERNEL(0, np.sqrt(2 - 2 * t))[0]) @ np.c_[t**0, t, t, t]
    assert_allclose(truth, [0.999, 0.747, 0.747, 0.747], atol=5e-4)
    coarse, fine = (
        uq.karhunen_loeve(KERNEL, surface(sphere(count)), 4, method=method) for count in (125, 500)
    )
    errors = [np.abs(kl.eigenvalues - truth).max() for kl in (coarse, fine)]
    assert errors[1] < min(0.01, errors[0] / 3)
    # The first mode is constant, on the triangles and on the sphere just outside them.
    both = np.vstack([fine.points[:9], sphere(9)])
    assert_allclose(fine.eigenfunctions(both)[:, 0], (4 * np.pi) ** -0.5, rtol=0.03)


def test_white_noise_on_a_surface_has_its_area():
    H = uq.white_noise(surface(points := sphere(50)))
    assert (H @ H.T).sum() == pytest.approx(ConvexHull(points).area)


def torus(u, v):
    return np.c_[(3 + np.cos(v)) * np.cos(u), (3 + np.cos(v)) * np.sin(u), np.sin(v)]


RANDOM = np.random.default_rng(0).random((1500, 3))
UNTOLD = {
    "sphere": sphere(500),
    "few on a sphere": sphere(40) * [1, 2, 3],
    "noisy sphere": sphere(500) * (1 + 0.01 * RANDOM[:500, :1]),
    "circle": np.c_[np.cos(np.arange(50)), np.sin(np.arange(50))],
    "torus": torus(*2 * np.pi * RANDOM.T[:2]),
    "terrain": np.c_[RANDOM[:400, :2], 0.1 * np.sin(3 * RANDOM[:400, :2]).prod(axis=1)],
    "plane": RANDOM[:99] * [1, 1, 1e-17],
}


@pytest.mark.parametrize("name", UNTOLD)
def test_bare_points_that_fill_no_region_are_refused(name):
    with pytest.raises(ValueError, match=r"cannot be told|enclose no"):
        uq.karhunen_loeve(KERNEL, UNTOLD[name], 4)


def test_a_bay_is_pointed_out_and_a_filled_region_is_not():
    with pytest.warns(UserWarning, match="hole or a bay"):
        uq.karhunen_loeve(KERNEL, skfem.MeshTri.init_lshaped().refined(4).p.T, 2)
    normal = stats.norm.ppf(RANDOM[:300])
    for points in RANDOM[:40], RANDOM[:300, :2] * [1e3, 1], normal, uq.Grid((90, 3)).points:
        kl = uq.karhunen_loeve(uq.Matern(1.5, 2 * np.ptp(points, axis=0)), points, 2)
        assert kl.eigenvalues.sum() + kl.error == pytest.approx(ConvexHull(points).volume)


FIELDS = {
    "Whittle": lambda where: uq.WhittleMatern(KERNEL, where),
    "Whittle, unpadded": lambda where: uq.WhittleMatern(KERNEL, where, padding=0),
    "Nystrom": lambda where: uq.karhunen_loeve(KERNEL, where, 3),
    "Galerkin": lambda where: uq.karhunen_loeve(KERNEL, where, 3, method="galerkin"),
    "random load": lambda where: uq.models.random_load_poisson(where, KERNEL),
}
ON_GRIDS = FIELDS | {
    "chosen": lambda grid: uq.gaussian_field(KERNEL, grid),
    "circulant": lambda grid: uq.CirculantEmbedding(uq.Matern(1.5, 1), grid),
    "averages": lambda grid: uq.CirculantEmbedding(KERNEL, grid, cell_averages=True),
    "separable": lambda grid: uq.karhunen_loeve(uq.SquaredExponential(0.4), grid, 3),
}


@pytest.mark.parametrize("make", FIELDS)
def test_a_flat_mesh_in_three_dimensions_is_the_plane_mesh(make):
    mesh = skfem.MeshTri().refined(3)
    expected = FIELDS[make](mesh).covariance()
    assert_allclose(FIELDS[make](lifted(mesh, 7)).covariance(), expected, atol=1e-9)


@pytest.mark.parametrize("make", ["Whittle", "Whittle, unpadded", "random load"])
def test_equations_refuse_a_curved_surface(make):
    with pytest.raises(ValueError, match="curved or tilted"):
        FIELDS[make](surface(sphere(50)))


@pytest.mark.parametrize("shape", [(1, 6, 7), (6, 1, 7), (6, 7, 1)])
@pytest.mark.parametrize("make", ON_GRIDS)
def test_an_axis_of_one_point_changes_nothing(make, shape):
    field = ON_GRIDS[make](uq.Grid(shape))
    assert field.sample(2, rng=0).shape == (2, *shape)
    assert_allclose(field.covariance(), ON_GRIDS[make](uq.Grid((6, 7))).covariance(), atol=1e-9)


@pytest.mark.parametrize("make", ON_GRIDS)
def test_a_descending_axis_only_reverses_the_values(make):
    up, down = (ON_GRIDS[make](uq.Grid((6, 7), [ends, (0, 1)])) for ends in [(2, 3), (3, 2)])
    reversed_ = down.covariance().reshape(6, 7, 6, 7)[::-1, :, ::-1].reshape(42, 42)
    # A padded mesh is built round the first of the middle points, so it is not quite the same.
    # Its error counts up to 5% of the variance, which WhittleMatern's own example allows.
    tolerance = min(up.error, 0.05) if make == "Whittle" else 1e-9
    assert_allclose(reversed_, up.covariance(), atol=tolerance)


def sheared(x, y):
    lag = x[:, None] - y
    return np.exp(-4 * np.hypot(lag[..., 0] + lag[..., 1], lag[..., 1]))


@pytest.mark.parametrize(
    ("kernel", "grid"),
    [
        (sheared, uq.Grid((5, 6), [(1, 0), (0, 1)])),
        (uq.FractionalBrownianMotion(0.7), uq.Grid(5, (3, 1))),
        (KERNEL, uq.Grid(1)),
    ],
)
def test_embedding_follows_the_grids_direction(kernel, grid):
    field, expected = uq.CirculantEmbedding(kernel, grid), kernel(grid.points, grid.points)
    V = field.transform(np.eye(field.noise_size)).reshape(field.noise_size, -1)
    assert_allclose([V.T @ V, field.covariance()], [expected] * 2, atol=1e-12)
    assert_allclose(field.variance.ravel(), expected.diagonal())


def test_a_north_up_raster_is_drawn_north_up():
    import matplotlib.pyplot as plt

    grid, ax = uq.Grid((3, 4), [(0, 1), (9, 6)]), plt.figure().add_subplot()
    image = uq.display.plot_field(ax, grid, grid.points[:, 1])
    assert (ax.get_ylim(), list(image.get_extent()[2:])) == ((6, 9), [9.5, 5.5])


@pytest.mark.parametrize(
    "where", ["plate.msh", meshio.Mesh(np.eye(3), [("triangle", [[0, 1, 2]])])]
)
@pytest.mark.parametrize("make", FIELDS)
def test_a_meshio_mesh_or_a_path_gets_told_how_to_convert_it(make, where):
    with pytest.raises(TypeError, match="from_meshio"):
        FIELDS[make](where)
