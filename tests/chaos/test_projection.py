import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import uqlib as uq
from uqlib.chaos.grids import exact_rule

PLANE = uq.PolynomialBasis([stats.norm(), stats.uniform()], 3)


def ishigami(x):
    return np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2


@pytest.mark.parametrize("rule", ["tensor", "smolyak"])
def test_the_ishigami_function(rule):
    u = uq.project(ishigami, uq.PolynomialBasis([stats.uniform(-np.pi, 2 * np.pi)] * 3, 20), rule)
    first, second, mixed = (1 + np.pi**4 / 50) ** 2 / 2, 49 / 8, 0.08 * np.pi**8 / 225
    variance = first + second + mixed
    assert_allclose([u.mean, u.variance], [3.5, variance], rtol=1e-9)
    assert_allclose(u.sobol_first * variance, [first, second, 0], atol=1e-8)
    assert_allclose(u.sobol_total * variance, [first + mixed, second, mixed], atol=1e-8)
    assert u.sobol_index([2, 0]) == pytest.approx(mixed / variance)
    assert u.sobol_index(1) == pytest.approx(second / variance)


def test_the_hermite_coefficients_of_the_exponential():
    basis, n = uq.PolynomialBasis(stats.norm(), 12), np.arange(13)
    u = uq.project(lambda x: np.exp(x[:, 0]), basis, uq.gauss_rule(stats.norm(), 40))
    assert_allclose(u.coefficients, np.exp(0.5) / np.sqrt(special.factorial(n)), rtol=1e-9)


@pytest.mark.parametrize("rule", ["tensor", "smolyak"])
def test_spectral_convergence_with_a_tail_above_the_error(rule):
    def f(x):
        return 1 / (2 + x @ [0.5, 0.3, 0.2])

    laws, errors = [stats.uniform(-1, 2)] * 3, []
    points, weights = uq.tensor_rule(laws, 20)
    for degree in range(2, 11):
        u = uq.project(f, uq.PolynomialBasis(laws, degree), rule)
        errors.append(np.sqrt(weights @ (u(points) - f(points)) ** 2))
        assert errors[-1] < u.tail < 100 * errors[-1]
        # The basis holds the Chebyshev series of 1 / (2 + s) to this degree, and this is its rest.
        ratio = 2 - np.sqrt(3)
        assert errors[-1] < 2 / np.sqrt(3) * ratio ** (degree + 1) / (1 - ratio)
    # The pole at 2 lies on the Bernstein ellipse of radius 2 + sqrt(3).
    assert errors[-1] / errors[-2] == pytest.approx(1 / (2 + np.sqrt(3)), rel=0.05)


@pytest.mark.parametrize("degree", [0, 2, 4])
def test_a_constant_of_eleven_inputs_takes_few_points(degree):
    basis = uq.PolynomialBasis([stats.uniform(r, 1 + r) for r in range(11)], degree)
    u = uq.project(lambda x: np.full(len(x), 1e9 + 0.1), basis)
    assert (u.mean, u.variance) == (1e9 + 0.1, 0)
    assert u.info["evaluations"] <= special.comb(22 + degree, degree)
    assert not u.sobol_total.any()


def test_the_default_rule_is_the_smaller():
    for inputs, degree, name in [(2, 8, "tensor"), (8, 2, "smolyak")]:
        basis = uq.PolynomialBasis([stats.gamma(2)] * inputs, degree)
        counts = {r: uq.project(ishigami_like, basis, r).info for r in ("tensor", "smolyak")}
        best = min(counts.values(), key=lambda info: info["evaluations"])
        assert uq.project(ishigami_like, basis).info == best == counts[name]


def ishigami_like(x):
    return np.sin(x).sum(axis=1)


def test_array_values_their_covariance_and_their_samples():
    u = uq.project(lambda x: np.stack([x, x**2], axis=1), PLANE)
    assert u.shape == (2, 2)
    assert_allclose(u.mean, [[0, 1 / 2], [1, 1 / 3]], atol=1e-14)
    assert_allclose(u.variance, [[1, 1 / 12], [2, 4 / 45]])
    assert u.covariance().shape == (2, 2, 2, 2)
    assert_allclose(u[:, 1].covariance(), [[1 / 12, 1 / 12], [1 / 12, 4 / 45]])
    assert_allclose(u.sobol_first[0], [[1, 0], [1, 0]], atol=1e-14)
    assert u[1, 0].covariance() == pytest.approx(2)
    assert_array_equal(u[[0, 1], [1, 0]].mean, u.mean[[0, 1], [1, 0]])
    samples = u.sample(30_000, rng=0)
    assert np.all(np.abs(samples.mean(axis=0) - u.mean) < 5 * np.sqrt(u.variance / 30_000))
    assert_allclose(samples[:, 1], samples[:, 0] ** 2, atol=1e-12)
    assert u.sample(0).shape == (0, 2, 2)
    assert "<td>tensor</td>" in u._repr_html_()


def test_a_model_that_overwrites_its_points_does_no_harm():
    def square_in_place(x):
        x **= 2
        return x[:, 0]

    rule = uq.tensor_rule(PLANE.distributions, 5)
    assert uq.project(square_in_place, PLANE, rule).variance == pytest.approx(2)


def test_a_failure_leaves_the_values_so_far():
    with pytest.raises(ValueError, match="NaN or infinite at") as caught:
        uq.project(lambda x: np.where(x[:, 0] > 2, np.nan, x[:, 1]), PLANE)
    points, values = caught.value.partial
    assert_array_equal(values[:12], points[:12, 1])


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: uq.project(lambda x: x[0] * x[1], PLANE), ValueError, r"points\[:, r\]"),
        (lambda: uq.project(lambda x: 1.0, PLANE), ValueError, r"shape \(16, ...\)"),
        (lambda: uq.project(lambda x: 1j * x, PLANE), ValueError, "is complex"),
        (lambda: uq.project(PLANE, np.sin), TypeError, "basis must be"),
        (lambda: uq.project(3, PLANE), TypeError, "f must be a function"),
        (lambda: uq.project(np.sin, PLANE, "sparse"), ValueError, "'smolyak'"),
        (lambda: uq.project(np.sin, PLANE, 5), TypeError, "pair"),
        (lambda: uq.project(np.sin, PLANE, ([[0, 0]], [2])), ValueError, "sum to 1"),
        (lambda: uq.ChaosExpansion(PLANE, [1, 2]), ValueError, r"shape \(10, ...\)"),
        (lambda: uq.project(np.sin, PLANE).sobol_index([2]), ValueError, "0 to 1"),
    ],
)
def test_bad_input_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_the_tail_sees_even_functions_and_any_index_set():
    line = uq.PolynomialBasis(stats.norm(), 5)
    assert uq.project(np.abs, line).tail > 0.01
    box = uq.PolynomialBasis([stats.uniform()] * 2, indices=list(np.ndindex(3, 3)))
    assert uq.project(lambda x: np.exp(4 * x).sum(axis=1), box).tail > 1
    assert uq.project(lambda x: x**3, line).tail < 1e-13


def test_a_rule_for_another_law_gets_a_warning():
    with pytest.warns(UserWarning, match="leak"):
        uq.project(np.sin, uq.PolynomialBasis(stats.norm(), 3), uq.gauss_rule(stats.uniform(), 5))


@pytest.mark.parametrize("law", [stats.norm(), stats.expon(), stats.binom(4, 0.5)])
@pytest.mark.parametrize(("inputs", "degree"), [(2, 3), (3, 2), (3, 3), (4, 6), (5, 2)])
def test_the_default_rule_is_the_one_with_fewer_distinct_points(law, inputs, degree):
    # For 3 normal inputs and degree 2, the sparse grid's terms have 28 points, of which 25 differ.
    # The tensor grid has 27.
    basis = uq.PolynomialBasis([law] * inputs, degree)
    evaluations = {
        rule: uq.project(lambda x: x[:, 0], basis, rule).info["evaluations"]
        for rule in ("auto", "tensor", "smolyak")
    }
    assert evaluations["auto"] == min(evaluations.values())


def test_a_galerkin_rule_counts_shared_points_once_too():
    points, _ = exact_rule(uq.PolynomialBasis([stats.norm()] * 3, 2), factors=2)
    assert len(points) == 25


@pytest.mark.parametrize(
    "law", [stats.truncnorm(-2, 2), stats.cosine()], ids=["truncnorm", "cosine"]
)
def test_symmetric_rules_share_their_middle_node_exactly(law):
    middles = {uq.gauss_rule(law, n)[0].ravel()[n // 2] for n in (1, 3, 5)}
    assert len(middles) == 1
