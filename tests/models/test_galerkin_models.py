import numpy as np
import pytest
import skfem
from numpy.testing import assert_allclose
from scipy import stats

import uqlib as uq
from uqlib.models import galerkin_diffusion

UNIFORM = stats.uniform(-1, 2)
LINE = uq.PolynomialBasis(UNIFORM, 8)


def test_decay_reference_values_and_spectral_convergence():
    decay, truth = uq.models.Decay(1, 0.5, 1), [[0.2139091303], [0.0386183058]]
    assert_allclose([decay.mean(2), decay.variance(2)], truth, atol=1e-10)
    runs = [decay.galerkin(degree, 2) for degree in range(1, 9)]
    assert_allclose([runs[-1].mean, runs[-1].variance], truth, atol=1e-10)
    errors = np.array([abs(run.variance - decay.variance(2))[0] for run in runs[:7]])
    assert np.all(np.diff(errors[1:] / errors[:-1]) < 0)  # faster than any geometric rate


def test_the_decay_variance_does_not_cancel():
    assert_allclose(uq.models.Decay(0, 0.5, 3).variance([0, 1e-9]), [0, 2.25e-18], atol=1e-30)
    assert_allclose(uq.models.Decay(1, 0).mean([0, 1]), [1, np.exp(-1)])


@pytest.mark.parametrize(
    ("tau", "truth"), [(0.1, [2.2414346103, 0.0078697454]), (0.2, [2.2121123865, 0.0291399152])]
)
def test_predator_prey_reference_values(tau, truth):
    u = uq.models.PredatorPrey(tau).galerkin(10)
    assert_allclose([u.mean, u.variance], truth, atol=1e-9)
    assert u([[0.5, 2]]) == pytest.approx(
        uq.models.PredatorPrey().quantity([[0.5, 2]], 10**5), 1e-3
    )


@pytest.mark.slow
def test_the_wire_reference_values():
    wire = uq.models.Wire()
    coarse, fine = wire.galerkin(3, 32), wire.galerkin(3, 64)
    assert fine.shape == (65,)
    assert fine[32].mean + (fine[32].mean - coarse[16].mean) / 3 == pytest.approx(
        0.1266595, abs=2e-7
    )
    assert fine[32].variance == pytest.approx(1.2001e-5, rel=2e-3)


def test_the_wire_against_collocation():
    wire = uq.models.Wire(3)
    u = wire.galerkin(10, 16)
    collocation = uq.project(lambda xi: wire.solve(xi, 16), u.basis)
    assert_allclose(u.coefficients, collocation.coefficients, atol=2e-8)


def uniform_medium(x):
    return np.column_stack([np.full(len(x), 2), np.ones(len(x))])


@pytest.mark.parametrize(
    "make",
    [
        lambda n: uq.Grid((n + 1, 2 * n + 1)),
        lambda n: skfem.MeshTri.init_tensor(*[np.linspace(0, 1, n + 1)] * 2),
        lambda n: skfem.MeshQuad.init_tensor(*[np.linspace(0, 1, n + 1)] * 2),
    ],
)
def test_second_order_against_a_closed_form_in_two_dimensions(make):
    def shape(x):
        return np.sin(np.pi * x[:, 0]) * np.sin(2 * np.pi * x[:, 1])

    errors = []
    for n in (16, 32, 64):
        mesh = make(n)
        u = galerkin_diffusion(mesh, uniform_medium, LINE, lambda x: 5 * np.pi**2 * shape(x))
        points = mesh.points if isinstance(mesh, uq.Grid) else mesh.p.T
        errors.append(np.abs(u.mean.ravel() - np.log(3) / 2 * shape(points)).max())
    assert uq.loglog_slope([16, 32, 64], errors) == pytest.approx(-2, abs=0.05)


def test_a_kl_coefficient_against_collocation_with_another_assembly():
    mesh, laws = skfem.MeshTri.init_lshaped().refined(2), [stats.beta(2, 3, 5, 2)] * 2
    kernel, centroids = uq.SquaredExponential(1, 0.02), mesh.p[:, mesh.t].mean(axis=1).T
    a = uq.karhunen_loeve(kernel, mesh, modes=2, mean=lambda x: 1.5 + x[:, 0] / 2)
    modes = a.eigenfunctions(centroids) * np.sqrt(a.eigenvalues)
    hats = skfem.Basis(mesh, skfem.ElementTriP1())
    form = skfem.BilinearForm(lambda u, v, w: w.a * (u.grad * v.grad).sum(axis=0))
    f = skfem.LinearForm(lambda v, w: v).assemble(hats)

    def solve(xi):
        cells = 1.5 + centroids[:, 0] / 2 + modes @ ((xi - laws[0].mean()) / laws[0].std())
        K = form.assemble(hats, a=cells[:, None] + 0 * hats.dx)
        return skfem.solve(*skfem.condense(K, f, D=mesh.boundary_nodes()))

    basis = uq.PolynomialBasis(laws, 7)
    collocation = uq.project(lambda points: list(map(solve, points)), basis)
    u = galerkin_diffusion(mesh, a, basis)
    assert_allclose(u.coefficients, collocation.coefficients, atol=2e-8)


@pytest.mark.parametrize("dim", [1, 2])
@pytest.mark.slow
def test_iterations_obey_a_bound_that_does_not_involve_the_mesh(dim):
    def coefficient(x):
        return np.column_stack([np.ones(len(x)), np.cos(7 * x[:, 0]) / 2, np.sin(x[:, -1]) / 4])

    basis = uq.PolynomialBasis([UNIFORM] * 2, 5)
    grids = [uq.Grid([n] * dim) for n in (17, 33, 65, 129)]
    counts = [galerkin_diffusion(grid, coefficient, basis).info["iterations"] for grid in grids]
    root = np.sqrt(1.75 / 0.25)
    assert max(counts) <= np.log(2 * root / 1e-9) / np.log((root + 1) / (root - 1))
    assert max(counts) <= counts[0] + 1


def test_a_vertex_that_no_cell_uses_gets_zero():
    mesh = skfem.MeshTri().refined(3)
    spare = skfem.MeshTri(np.c_[[0.51, 0.52], mesh.p], mesh.t + 1)
    u, same = (galerkin_diffusion(m, uniform_medium, LINE).mean for m in (spare, mesh))
    assert_allclose(u, np.r_[0, same])


def test_an_unbounded_input_is_accepted_where_it_cannot_lower_the_coefficient():
    u = galerkin_diffusion(uq.Grid(3), uniform_medium, uq.PolynomialBasis(stats.expon(), 30))
    assert u[1].mean == pytest.approx(stats.expon.expect(lambda x: 1 / (8 * (2 + x))))


GRID = uq.Grid(9)
KL = uq.karhunen_loeve(uq.Exponential(1, 0.01), GRID, modes=1, mean=1)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ((GRID, KL, uq.PolynomialBasis(stats.norm(), 1)), ValueError, r"norm\(\), which is unbou"),
        (
            (GRID, uniform_medium, uq.PolynomialBasis(stats.uniform(-2, 3), 1)),
            ValueError,
            "to 0 at",
        ),
        ((GRID, uq.karhunen_loeve(uq.Exponential(1), GRID, 1), LINE), ValueError, "Raise its mean"),
        ((GRID, KL, uq.PolynomialBasis([UNIFORM] * 2, 1)), ValueError, "1 modes, and basis 2"),
        ((GRID, lambda x: 1 + x, LINE), ValueError, r"shape \(8, 2\)"),
        ((GRID, 1.0, LINE), TypeError, "coefficient must"),
        ((GRID, KL, LINE, lambda x: x[0]), ValueError, "load must have shape"),
        ((uq.Grid(2), KL, LINE), ValueError, "no interior vertex"),
    ],
)
def test_bad_input_is_named(arguments, error, message):
    with pytest.raises(error, match=message):
        galerkin_diffusion(*arguments)


def test_late_decay_is_not_lost_in_rounding():
    decay = uq.models.Decay(1, 0.05)
    assert_allclose(decay.galerkin(14, [20, 60]).mean, decay.mean([20, 60]), rtol=1e-9)


def test_an_expansion_from_a_smaller_domain_is_refused():
    with pytest.raises(ValueError, match="beyond the domain"):
        galerkin_diffusion(uq.Grid(9, (0, 10)), KL, LINE)
