"""The contract that every Gaussian field keeps."""

import pickle
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skfem import MeshTri

import uqlib as uq

KERNEL = uq.Exponential(0.4, variance=4)
GRID, DISC = uq.Grid((3, 4)), MeshTri.init_circle(1)
SCATTERED = np.random.default_rng(0).random((140, 2))  # more than one leaf
LONG = uq.Matern(2.5, [1.0, 0.5], variance=4)
BROAD = uq.Exponential(2, variance=4)  # which even these few points resolve
# Each field, and the most that its `error` may be.
FIELDS = {
    "cholesky on a grid": (partial(uq.Cholesky, KERNEL, GRID), 0),
    "cholesky on a mesh": (partial(uq.Cholesky, KERNEL, DISC), 0),
    "markov": (partial(uq.MarkovProcess, KERNEL, [0.9, 0, 0.1, 0.5]), 0),
    "all modes on a grid": (partial(uq.karhunen_loeve, BROAD, GRID, 12), 1e-12),
    "all modes on a mesh": (partial(uq.karhunen_loeve, BROAD, DISC, DISC.nvertices), 1e-12),
    "eigen": (partial(uq.Eigen, KERNEL, DISC), 0),
    "truncated eigen": (partial(uq.Eigen, LONG, GRID, rank=8), 1),
    "pivoted": (partial(uq.PivotedCholesky, LONG, DISC, tol=1e-9), 1e-9),
    "truncated pivoted": (partial(uq.PivotedCholesky, LONG, GRID, tol=1), 1),
    "circulant": (partial(uq.CirculantEmbedding, KERNEL, GRID), 0),
    "padded circulant": (partial(uq.CirculantEmbedding, LONG, GRID), 0),
    "clipped circulant": (partial(uq.CirculantEmbedding, LONG, GRID, approximate=True), 2),
    "circulant in 3-D": (partial(uq.CirculantEmbedding, KERNEL, uq.Grid((2, 3, 4))), 0),
    "fbm": (partial(uq.CirculantEmbedding, uq.FractionalBrownianMotion(0.95), uq.Grid(9)), 0),
    "whittle on a grid": (partial(uq.WhittleMatern, KERNEL, uq.Grid(21)), 0.05),
    "whittle on a mesh": (partial(uq.WhittleMatern, uq.Matern(3, 1.5, 4), DISC), 0.5),
    "hierarchical": (partial(uq.Hierarchical, KERNEL, SCATTERED, tol=1e-2), 4e-2),
    "chosen for a grid": (partial(uq.gaussian_field, KERNEL, GRID), 0),
    "chosen for a mesh": (partial(uq.gaussian_field, KERNEL, DISC), 0),
}


@pytest.fixture(params=FIELDS)
def make(request):
    return FIELDS[request.param][0]


@pytest.mark.parametrize("name", FIELDS)
def test_transform_has_the_kernels_covariance_within_the_error(name):
    make, largest_error = FIELDS[name]
    field = make(mean=3)
    columns = (field.transform(np.eye(field.noise_size)) - 3).reshape(field.noise_size, -1)
    exact = field.kernel(field.points, field.points)
    assert_allclose(columns.T @ columns, exact, atol=field.error + 1e-12, rtol=0)
    assert_allclose(field.covariance(), columns.T @ columns, atol=1e-12, rtol=0)
    assert_allclose(field.variance.ravel(), np.sum(columns**2, axis=0), atol=1e-12, rtol=0)
    assert field.variance.shape == field.shape
    assert 0 <= field.error <= largest_error


def test_samples_have_the_mean_and_covariance(make):
    n, field = 20_000, make(mean=3)
    samples, exact = field.sample(n, rng=1), field.covariance()
    variances = exact.diagonal()
    assert np.all(np.abs(samples.mean(axis=0) - 3).ravel() <= 5 * np.sqrt(variances / n) + 1e-12)
    standard_error = np.sqrt((np.outer(variances, variances) + exact**2) / (n - 1))
    assert np.all(np.abs(uq.empirical_covariance(samples) - exact) <= 5 * standard_error + 1e-12)


def test_successive_samples_are_independent(make):
    n, field = 4000, make()
    first, second = field.sample(2 * n, rng=2).reshape(n, 2, -1)[:, :, -1].T
    # A product of two independent values has the kernel's variance as its standard deviation.
    variance = field.kernel(field.points[-1:], field.points[-1:]).item()
    assert abs(np.mean(first * second)) < 5 * variance / np.sqrt(n)


def test_a_larger_n_extends_the_ensemble(make):
    field = make()
    for n in (200, 20_000):  # the second takes several blocks
        assert_allclose(field.sample(n, rng=7)[:100], field.sample(100, rng=7), atol=1e-13, rtol=0)


def test_seeds_and_generators(make):
    field, generator = make(), np.random.default_rng(3)
    assert_array_equal(field.sample(2, rng=generator), field.sample(2, rng=3))
    assert not np.allclose(field.sample(2, rng=generator), field.sample(2, rng=3))
    assert not np.allclose(field.sample(2), field.sample(2))


@pytest.mark.parametrize("n", [0, 1, 3])
def test_the_leading_axis_counts_samples(make, n):
    field = make()
    assert field.sample(n, rng=0).shape == (n, *field.shape)


def test_mean_as_function_or_array(make):
    plain = make()
    values = plain.points[:, 0] ** 2
    for mean in (lambda x: x[:, 0] ** 2, values, values.reshape(plain.shape)):
        shift = make(mean=mean).sample(1, rng=0) - plain.sample(1, rng=0)
        assert_allclose(shift.ravel(), values, atol=1e-14)


def test_fields_can_be_sent_to_another_process(make):
    field = make()
    assert_array_equal(pickle.loads(pickle.dumps(field)).sample(2, 0), field.sample(2, 0))


def test_bad_input_is_named(make):
    field = make()
    for call, error, message in [
        (lambda: field.sample(2.0), TypeError, "n must be an integer"),
        (lambda: field.sample(-1), ValueError, "n must be at least 0"),
        (lambda: field.sample(10**13), ValueError, "GB.*batches"),
        (lambda: field.sample(1, rng="seed"), TypeError, "rng must be"),
        (lambda: field.transform(np.zeros(field.noise_size)), ValueError, r"pass \[xi\]"),
        (lambda: field.transform([[np.nan] * field.noise_size]), ValueError, "xi must be finite"),
        (lambda: make(mean=[1, 2]), ValueError, "mean must have shape"),
    ]:
        with pytest.raises(error, match=message):
            call()


def test_a_field_keeps_its_own_copy_of_the_points():
    points = np.array([0.0, 1.0])
    field = uq.Cholesky(KERNEL, points)
    points[0] = 5
    assert field.points[0, 0] == 0


def test_transposed_points_draw_a_warning():
    with pytest.warns(UserWarning, match="2 points in 30 dimensions.*transpose"):
        uq.Cholesky(KERNEL, np.random.default_rng(0).random((2, 30)))


def test_summaries_keep_a_kernels_name_as_text():
    def kernel(x, y):
        return KERNEL(x, y)

    kernel.__name__ = "<b>mine</b>"
    field = uq.Cholesky(kernel, [0, 1])
    assert repr(field) == "Cholesky(kernel=<b>mine</b>, shape=(2,), noise_size=2, error=0)"
    assert "&lt;b&gt;mine&lt;/b&gt;" in field._repr_html_()
