import itertools
import pickle
from functools import reduce

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import spsolve

import uqlib as uq
from uqlib.linalg import conjugate_gradients, multigrid
from uqlib.models import Darcy, darcy_flow, darcy_flux

SEPARABLE, EXPONENTIAL = uq.SeparableExponential(0.2), uq.Exponential(0.2)


def by_direct_solve(k):
    """The outflow and pressure of one medium, assembled face by face."""
    index, rows = np.arange(k.size).reshape(k.shape), []
    for axis, n in enumerate(k.shape):
        i, j = (np.take(index, range(s, n - 1 + s), axis).ravel() for s in (0, 1))
        T = 2 / (1 / k.flat[i] + 1 / k.flat[j]) * n**2 / k.size
        rows += [(T, i, i), (T, j, j), (-T, i, j), (-T, j, i)]
    inlet, outlet = (2 * np.ravel(k[side]) * len(k) ** 2 / k.size for side in (0, -1))
    rows += [(inlet, *[index[0].ravel()] * 2), (outlet, *[index[-1].ravel()] * 2)]
    entries, i, j = map(np.concatenate, zip(*rows, strict=True))
    b = np.r_[inlet, np.zeros(k.size - len(inlet))]
    p = spsolve(sparse.csc_array((entries, (i, j))), b).reshape(k.shape)
    return outlet @ np.ravel(p[-1]), p


@given(st.lists(st.integers(1, 9), min_size=1, max_size=3), st.integers(0, 99))
def test_any_small_shape_against_a_direct_solve(shape, seed):
    k = np.random.default_rng(seed).lognormal(size=(2, *shape))
    assert_allclose(darcy_flux(k), [by_direct_solve(medium)[0] for medium in k], rtol=1e-8)


@given(st.lists(st.integers(1, 6), min_size=1, max_size=3), st.integers(0, 99))
def test_a_large_batch_of_small_media_against_a_direct_solve(shape, seed):
    k = np.random.default_rng(seed).lognormal(0, 3, size=(600, *shape))
    assert_allclose(darcy_flux(k)[::200], [by_direct_solve(m)[0] for m in k[::200]], rtol=1e-7)


def test_a_large_batch_is_exact_at_a_contrast_that_would_cancel():
    k = np.ones((4100, 16, 16))  # the last few media go to the other solver
    k[:4096, 5:8] = 1e19
    assert_allclose(darcy_flux(k), [16 / 13] * 4096 + [1] * 4, rtol=1e-13)


@pytest.mark.parametrize("rough", [False, True])
@pytest.mark.parametrize(
    "shape", [(64, 64), (37, 50), (23, 301), (300, 22), (5, 200), (9, 12, 10), (30, 1, 31), (999,)]
)
def test_accurate_at_log_variance_nine(shape, rough):
    z = np.random.default_rng(0).standard_normal((2, *shape))
    if not rough and min(shape) > 1:
        z = uq.CirculantEmbedding(SEPARABLE, uq.Grid(shape)).sample(2, rng=0)
    k = 1e-12 * np.exp(3 * z)
    flux, pressure = zip(*map(by_direct_solve, k), strict=True)
    assert_allclose(darcy_flux(k), flux, rtol=1e-7)
    assert_allclose(darcy_flow(k).pressure, pressure, atol=1e-7)


def test_the_velocity_carries_the_outflow_through_every_section():
    flow = darcy_flow(np.random.default_rng(0).lognormal(size=(3, 24, 30)))
    assert_allclose(flow.velocity[..., 0].mean(axis=2), np.outer(flow.flux, np.ones(24)))
    divergence_free = darcy_flow(np.ones((1, 3, 4, 5))).velocity
    assert_allclose(divergence_free, np.broadcast_to([1, 0, 0], (1, 3, 4, 5, 3)), atol=1e-12)
    # Water leaves a blocked lower half by flowing upwards.
    k = np.ones((1, 8, 8))
    k[0, 4:, :4] = 1e-6
    assert darcy_flow(k).velocity[0, 3, 3, 1] > 0.1


def test_iterations_do_not_grow_with_the_grid(monkeypatch):
    counts = []

    def counting(*arguments, **options):
        x, iterations = conjugate_gradients.conjugate_gradients(*arguments, **options)
        counts.append(iterations)
        return x, iterations

    monkeypatch.setattr(multigrid, "conjugate_gradients", counting)
    for level in (3, 5):
        darcy_flux(Darcy(SEPARABLE).sample_inputs(level, 1, rng=0)[0])
    assert counts[1] <= counts[0] + 2 <= 12


def test_an_unconverged_solve_is_an_error(monkeypatch):
    monkeypatch.setattr(conjugate_gradients, "_MOST_ITERATIONS", 2)
    with pytest.raises(ValueError, match="did not converge"):
        darcy_flux(np.random.default_rng(0).lognormal(size=(1, 64, 64)))


@pytest.mark.parametrize(
    ("kernel", "truth", "uncertainty"), [(SEPARABLE, 1.0566, 5e-4), (EXPONENTIAL, 1.079, 1e-3)]
)
@pytest.mark.slow
def test_reference_means(kernel, truth, uncertainty):
    result = uq.mlmc(Darcy(kernel), 3e-3, rng=0)
    assert result.converged
    assert result.rmse <= 3e-3  # A run that has converged reports no more than was asked for.
    assert abs(result.estimate - truth) < 4 * result.rmse + uncertainty


def test_closed_forms_in_one_and_two_dimensions():
    line = Darcy(uq.Exponential(0.2, 0.5), dim=1, field="points")
    result = uq.monte_carlo(lambda n, rng: 1 / line(1, n, rng)[0], 50_000, rng=0)
    # The resistance is the mean of 16 log-normal values, whose covariances are known.
    x = np.arange(16) / 16
    variance = np.exp(0.5) * np.expm1(0.5 * np.exp(-np.abs(x - x[:, None]) / 0.2)).mean()
    assert abs(result.estimate - np.exp(0.25)) < 5 * np.sqrt(variance / 50_000)
    square = Darcy(SEPARABLE)

    def logarithm(level, n, rng):
        fine, coarse = square(level, n, rng)
        return np.log(fine), np.log(coarse) if level else None

    assert abs(uq.mlmc(logarithm, 3e-3, square.cost, rng=0).estimate) < 4 * 3e-3


def covariance_of_four_cells(dim, field):
    """Of the log-permeability for SEPARABLE, with four cells an axis, by the midpoint rule."""
    x = (np.arange(100) + 0.5) / 100
    values, vectors = np.linalg.eigh(np.exp(-np.abs(x - x[:, None]) / 0.2))
    modes = (vectors * np.sqrt(values)).reshape(4, 25, 100)
    V = modes.mean(axis=1) if field == "averages" else modes[:, 12]
    if field != "kl":
        return reduce(np.kron, [V @ V.T] * dim)
    leading = np.argsort(reduce(np.kron, [values[-30:]] * dim))[-30:]
    V = reduce(np.kron, [V[:, -30:]] * dim)[:, leading]
    return V @ V.T


@pytest.mark.parametrize(
    ("dim", "field"), list(itertools.product([1, 2, 3], ["averages", "points", "kl"]))
)
def test_the_coarse_medium_has_the_law_of_the_level_below(dim, field):
    model = Darcy(SEPARABLE, dim, field=field, modes=30 if field == "kl" else None, cells=2)
    n, copy = 4000, pickle.loads(pickle.dumps(model))
    coarse = np.log(model.sample_inputs(2, n, rng=0)[1]).reshape(n, -1)
    below = np.log(copy.sample_inputs(1, n, rng=1)[0]).reshape(n, -1)
    products = [z[:, :1] * z for z in (coarse, below)]
    # Isserlis's theorem gives the variance of a product of normal values, on each of two levels.
    C = covariance_of_four_cells(dim, field)
    error = np.sqrt(2 * (C[0, 0] * C.diagonal() + C[0] ** 2) / n)
    assert np.all(np.abs(products[0].mean(axis=0) - products[1].mean(axis=0)) < 5 * error)
    assert (model.error > 0) == (field == "kl")


# The variance and kurtosis of a correction, for averages and for points. The kurtoses and the
# points' variances are from 8,000 or more media, by dense Cholesky factors and banded solves.
@pytest.mark.parametrize(
    ("kernel", "moments"),
    [(SEPARABLE, [(3.9e-5, 6.2), (3.1e-3, 5.0)]), (EXPONENTIAL, [(1.9e-5, 8.2), (1.0e-3, 5.7)])],
    ids=["separable", "exponential"],
)
def test_cell_averages_couple_far_better_than_points(kernel, moments):
    averages, points = (
        np.subtract(*Darcy(kernel, field=f)(2, 1000, 0)) for f in ("averages", "points")
    )
    for corrections, (variance, kurtosis) in zip((averages, points), moments, strict=True):
        # A sample variance has the relative variance (kurtosis - 1) / n.
        assert corrections.var() == pytest.approx(variance, rel=5 * np.sqrt((kurtosis - 1) / 1000))
    assert points.var() > 20 * averages.var()


def test_modes_that_are_too_many_to_store_give_the_same_medium(monkeypatch):
    model = Darcy(SEPARABLE, field="kl", modes=200)
    stored = model.sample_inputs(3, 2, rng=0)[0]
    monkeypatch.setattr("uqlib.models.darcy._MOST_STORED", 0)
    assert_allclose(model.sample_inputs(3, 2, rng=0)[0], stored)


def test_the_random_inlet_converges_at_second_order_to_its_series():
    model, waves = uq.models.RandomInlet(), np.arange(3)
    # The mean square is a quadratic form, so the unit vectors give its mean exactly.
    xi = np.vstack([np.zeros(9), np.eye(9), -np.eye(9)])
    means = []
    for cells in (8, 16, 32):
        Q = np.mean(model.solve(xi, cells) ** 2, axis=(1, 2, 3))
        means.append(Q[0] + np.sum(Q[1:] - Q[0]) / 2)
    squares = np.add.outer(waves**2, waves**2).ravel()[1:]
    halves, w = np.outer(*[[1, 0.5, 0.5]] * 2).ravel()[1:], np.pi * np.sqrt(squares)
    depths = (np.sinh(2 * w) / (2 * w) - 1) / (2 * np.sinh(w) ** 2)
    truth = 2 / 3 + np.sum(halves * depths / (1 + squares) ** 2)
    assert uq.loglog_slope([8, 16, 32], truth - np.array(means)) == pytest.approx(-2, abs=0.1)
    report = uq.mlmc_diagnostics(model, 4, 30, rng=0)
    assert report.gamma == pytest.approx(3)


def test_no_samples():
    assert darcy_flux(np.ones((0, 4, 4))).shape == Darcy(SEPARABLE)(1, 0)[0].shape == (0,)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: darcy_flux([1, 2]), ValueError, r"permeability\[None\]"),
        (lambda: darcy_flux([[1, -2]]), ValueError, "np.exp"),
        (lambda: darcy_flux([[1, np.nan]]), ValueError, "finite"),
        (lambda: darcy_flux([[1, 1e-30]]), ValueError, "contrast"),
        (lambda: Darcy(SEPARABLE, 4), ValueError, "dim must be"),
        (lambda: Darcy(SEPARABLE, field="kl"), ValueError, "with modes"),
        (lambda: Darcy(SEPARABLE, modes=5), ValueError, "with modes"),
        (lambda: Darcy(0.2), TypeError, "kernel must be"),
        (lambda: Darcy(lambda x, y: x @ y.T), ValueError, "not stationary"),
        (lambda: Darcy(SEPARABLE)(30, 1), ValueError, "GB"),
    ],
)
def test_bad_input_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize("side", [16, 64])
@pytest.mark.parametrize("contrast", [1e-9, 1e6, 1e9, 1e12, 1e15, 1e18])
def test_a_floating_layer_is_right_or_refused(side, contrast):
    k = np.ones((1, side, side))
    k[:, side // 4 : side // 2] = contrast
    if contrast > 1e10:
        with pytest.raises(ValueError, match="varies too wildly"):
            darcy_flux(k)
    else:
        assert_allclose(darcy_flux(k), 1 / np.mean(1 / k), rtol=1e-7)
