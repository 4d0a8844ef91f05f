"""Sums, products, multiples and rotations, through every method that can serve them."""

import pickle

import gstools as gs
import numpy as np
import pytest
import skfem
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import uqlib as uq

A, B, TILTED = (
    uq.Exponential(0.3, 2),
    uq.SquaredExponential([0.2, 0.5]),
    uq.Matern(1.5, [0.4, 0.1], angle=0.5),
)
GRID, POINTS = uq.Grid((6, 7)), np.random.default_rng(0).random((9, 2))


def own(x, y):
    return np.exp(-np.abs(x[:, None] - y).sum(axis=2))


def formulas(a, b, tilted, function):
    return [
        a + b,
        a * b,
        np.float64(2) * a,
        (a + tilted) * 3 * b / 2,
        sum([a, b, tilted]),
        function + a * function,
    ]


KERNELS = [
    *formulas(A, B, TILTED, own)[:5],
    own + A * own,
    TILTED,
    uq.Spherical([0.5, 0.2], angle=2),
    uq.Spherical(0.5),
]


def test_kernels_combine_as_their_matrices_do():
    matrices = formulas(*(kernel(POINTS, GRID.points) for kernel in (A, B, TILTED, own)))
    for kernel, expected in zip(formulas(A, B, TILTED, own), matrices, strict=True):
        assert_allclose(pickle.loads(pickle.dumps(kernel))(POINTS, GRID.points), expected)
        assert_allclose(kernel.paired(POINTS, GRID.points[:9]), expected.diagonal())
    assert repr((A + A) * uq.BrownianMotion()) == f"({A} + {A}) * BrownianMotion()"


@pytest.mark.parametrize("kernel", KERNELS, ids=repr)
@pytest.mark.parametrize(
    "make", [uq.CirculantEmbedding, uq.Cholesky, uq.Eigen, uq.PivotedCholesky, uq.Hierarchical]
)
def test_generators_have_the_covariance(make, kernel):
    field, exact = make(kernel, GRID), kernel(GRID.points, GRID.points)
    # By default Hierarchical may miss 1e-3 of the variance, and the others 1e-12 of the trace.
    assert field.error <= (1e-3 * exact.max() if make is uq.Hierarchical else 1e-12 * exact.trace())
    assert_allclose(field.covariance(), exact, atol=field.error + 1e-11)


@pytest.mark.parametrize("kernel", KERNELS[3:8:2], ids=repr)
def test_large_grids_keep_the_fft(kernel):
    grid = uq.Grid((34, 35))
    assert isinstance(uq.gaussian_field(kernel, grid), uq.CirculantEmbedding)
    kl = uq.karhunen_loeve(kernel, grid, 3)
    weights = np.outer(*(np.r_[0.5, np.ones(n - 2), 0.5] / (n - 1) for n in grid.shape))
    assert "FFT" in kl.method
    assert_allclose(
        kl.eigenvalues, uq.karhunen_loeve(kernel, grid.points, 3, weights=weights).eigenvalues
    )


@pytest.mark.filterwarnings("ignore:The points do not resolve")  # only the nodes matter here
def test_a_product_of_separable_kernels_is_solved_axis_by_axis():
    kernel = B * uq.SeparableExponential(0.4, 3)
    kl = uq.karhunen_loeve(kernel, GRID, GRID.size)
    assert "axis by axis" in kl.method
    assert_allclose(kl.covariance(), kernel(GRID.points, GRID.points), atol=1e-12)
    assert uq.SquaredExponential([1, 2], angle=1).axis_factors(2) is None


@pytest.mark.parametrize(
    ("kernel", "method"),
    [
        (uq.BrownianMotion(), uq.MarkovProcess),
        (uq.Exponential(1), uq.MarkovProcess),
        (uq.FractionalBrownianMotion(0.3), uq.CirculantEmbedding),
    ],
)
def test_a_multiple_keeps_its_familys_method(kernel, method):
    field = uq.gaussian_field(2 * kernel * 2, grid := uq.Grid(9))
    assert isinstance(field, method)
    assert_allclose(field.covariance(), 4 * kernel(grid.points, grid.points), atol=1e-12)


def test_a_multiple_keeps_its_closed_form():
    kl = uq.karhunen_loeve(3 * uq.BrownianMotion(), uq.Grid(9), 1)
    assert (kl.method, kl.eigenvalues[0]) == ("analytic", pytest.approx(12 / np.pi**2))


@pytest.mark.parametrize("padding", [None, 0])
def test_whittles_equation_turns_with_its_kernel(padding):
    mesh, c, s = skfem.MeshTri().refined(3), np.cos(0.5), np.sin(0.5)
    turned = skfem.MeshTri(np.array([[c, -s], [s, c]]) @ mesh.p, mesh.t)
    straight = uq.WhittleMatern(uq.Matern(1, [0.8, 0.4]), mesh, padding=padding)
    field = uq.WhittleMatern(uq.Matern(1, [0.8, 0.4], angle=0.5), turned, padding=padding)
    assert_allclose(field.covariance(), straight.covariance(), atol=1e-9 if padding == 0 else 0.02)


@given(st.floats(-6.28, 6.28), st.sampled_from([0, 5e6]))
def test_the_first_length_lies_along_the_angle(angle, origin):
    along, across = [np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]
    kernel = uq.Exponential([4, 1], angle=angle)
    lags = np.array([np.multiply(4, along), across, [0, 0]])
    assert_allclose(kernel([[origin] * 2], origin + lags), np.exp([[-1, -1, 0]]), rtol=1e-8)


def test_against_gstools():
    peer = gs.Spherical(dim=2, var=2, len_scale=[0.9, 0.4], angles=0.7)
    assert_allclose(
        uq.Spherical([0.9, 0.4], 2, 0.7)([[0, 0]], POINTS - 0.5)[0],
        peer.cov_spatial(POINTS.T - 0.5),
    )


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: -1 * A, ValueError, "factor must lie"),
        (lambda: A + 0.1, TypeError, "noise_std"),
        (lambda: TILTED(np.eye(3), np.eye(3)), ValueError, "in the plane"),
        (lambda: uq.Exponential([1, 2, 3], angle=1), ValueError, "in the plane"),
        (lambda: (A + uq.Spherical(1))(np.eye(4), np.eye(4)), ValueError, "at most 3"),
        (lambda: uq.Cholesky(A + (lambda x, y: -9 * own(x, y)), POINTS), ValueError, "not a valid"),
    ],
)
def test_bad_input_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call()
