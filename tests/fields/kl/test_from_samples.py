"""The expansion of a set of realisations."""

import pickle

import numpy as np
import pytest
import skfem
from numpy.testing import assert_allclose

import uqlib as uq
from uqlib.geometry.domain import points_of

from_samples = uq.KarhunenLoeve.from_samples
KERNEL = uq.Matern(1.5, 2)
SCATTERED = np.random.default_rng(0).random((40, 2))
DOMAINS = {
    "line": uq.Grid(30),
    "grid": uq.Grid((7, 5), [(0, 1), (0, 2)]),
    "unsorted points": SCATTERED[:, 0],
    "repeated points": np.vstack([SCATTERED, SCATTERED[:3]]),
    "graded mesh": skfem.MeshTri.init_lshaped().refined().refined([0, 1]),
    "quadratic mesh": skfem.MeshTri2.init_circle(1),
}
every_domain = pytest.mark.parametrize("where", DOMAINS.values(), ids=list(DOMAINS))


def exact_samples(where):
    """Realisations whose sample mean is x_1, and whose sample covariance is the kernel's."""
    field = uq.Eigen(KERNEL, where, mean=lambda x: x[:, 0])
    count = field.noise_size
    return field.transform(np.vstack([np.eye(count), -np.eye(count)]) * np.sqrt(count - 0.5))


@every_domain
def test_samples_with_the_kernels_covariance_give_its_expansion(where):
    found, known = from_samples(where, exact_samples(where), 4), uq.karhunen_loeve(KERNEL, where, 4)
    assert_allclose(found.eigenvalues, known.eigenvalues, rtol=1e-8)
    assert_allclose(found.error, known.error, rtol=1e-6)
    assert_allclose(found.mean.ravel(), points_of(where)[:, 0], atol=1e-12)
    assert_allclose(found.factor @ found.factor.T, known.factor @ known.factor.T, atol=1e-7)
    assert pickle.loads(pickle.dumps(found)).sample(2, 0).shape == (2, *known.shape)


@every_domain
def test_few_samples_give_one_mode_fewer_and_their_own_covariance(where):
    samples = uq.Eigen(KERNEL, where, mean=1e3).sample(6, rng=0)
    found = from_samples(where, samples, tol=1e-13)
    assert found.noise_size == 5
    assert_allclose(found.covariance(), uq.empirical_covariance(samples), atol=1e-9)
    with pytest.raises(ValueError, match=r"only 5 here.*more samples"):
        from_samples(where, samples, 6)


@every_domain
def test_a_linear_field_is_exact_between_the_points_and_unknown_outside(where):
    points = points_of(where)
    found = from_samples(where, np.outer([1, 2, 3], 1 + points[:, 0]), 1)
    x = (points.mean(axis=0) + points[:1]) / 2
    assert_allclose(found.kernel(x, x), (1 + x[:, :1]) ** 2)
    assert_allclose(uq.condition(found, x, 4 * (1 + x[:, 0])).mean.ravel(), 4 * (1 + points[:, 0]))
    with pytest.raises(ValueError, match="outside the domain"):
        found.eigenfunctions(points + 9)


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        (np.ones((35, 9)), r"each of shape \(7, 5\) or \(35,\)"),
        (np.ones((9, 5, 7)), "each of shape"),
        (np.ones((1, 7, 5)), "two or more"),
        (np.full((9, 7, 5), 0.1), "all equal"),
        (np.full((9, 7, 5), np.nan), "finite"),
    ],
)
def test_bad_samples_are_named(samples, message):
    with pytest.raises(ValueError, match=message):
        from_samples(DOMAINS["grid"], samples, 1)
