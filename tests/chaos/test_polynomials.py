import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special, stats

import uqlib as uq

LAWS = {
    "normal": stats.norm(3, 0.5),
    "uniform": stats.uniform(loc=-2, scale=7),
    "beta": stats.beta(2.5, b=0.7, loc=1, scale=3),
    "arcsine as beta": stats.beta(0.5, 0.5),
    "flat beta": stats.beta(1, 1),
    "gamma": stats.gamma(0.4, 1, 2),
    "lognormal": stats.lognorm(0.2, scale=3),
    "kink": stats.triang(0.3),
    "laplace": stats.laplace(1, 2),
    "truncated": stats.truncnorm(-1, 2.5),
    "weibull": stats.weibull_min(0.9),
    "poisson": stats.poisson(4, loc=2),
}


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.filterwarnings("ignore:.*not complete")
def test_orthonormal_by_an_independent_quadrature(name):
    law = LAWS[name]
    basis = uq.PolynomialBasis(law, 3)
    if name == "poisson":
        x = np.arange(100)
        w = law.pmf(x)
    else:  # the midpoint rule in a normal variable, whose quantiles give the law's
        z = np.linspace(-12, 12, 24001)
        x = np.where(z < 0, law.ppf(special.ndtr(z)), law.isf(special.ndtr(-z)))
        w = stats.norm.pdf(z) * 1e-3
    assert_allclose(basis(x).T * w @ basis(x), np.eye(4), atol=1e-7)


@pytest.mark.parametrize(
    ("numerical", "closed", "accuracy"),
    [
        (stats.expon(1, 2), stats.gamma(1, 1, 2), 1e-11),
        (stats.chi2(1), stats.gamma(0.5, scale=2), 1e-11),
        (stats.gennorm(2), stats.norm(0, math.sqrt(0.5)), 1e-11),
        (stats.semicircular(), stats.beta(1.5, 1.5, -1, 2), 1e-11),
        (stats.arcsine(), stats.beta(0.5, 0.5), 1e-8),
    ],
)
def test_the_numerical_recurrence_matches_closed_forms_to_degree_110(numerical, closed, accuracy):
    found, known = uq.jacobi_matrix(numerical, 111), uq.jacobi_matrix(closed, 111)
    assert_allclose(found, known, rtol=accuracy, atol=accuracy)


def test_charlier_polynomials_and_a_finite_law():
    n = np.arange(20)
    matrix = uq.jacobi_matrix(stats.poisson(3), 20)
    assert_allclose(np.diag(matrix), n + 3)
    assert_allclose(np.diag(matrix, 1) ** 2, 3 * n[1:])
    nodes, weights = uq.gauss_rule(stats.binom(12, 0.4), 13)
    assert_allclose(nodes, np.arange(13), atol=1e-12)
    assert_allclose(weights, stats.binom.pmf(np.arange(13), 12, 0.4))
    die = stats.rv_discrete(values=([-1, 0.5, 7], [0.2, 0.3, 0.5]))()
    assert_allclose(uq.gauss_rule(die, 3), [[-1, 0.5, 7], [0.2, 0.3, 0.5]])


def test_a_histogram_with_jumps_and_an_empty_bin():
    law = stats.rv_histogram(([1, 0, 3, 2], [0, 0.3, 0.7, 1.1, 2]), density=False)()
    nodes, weights = uq.gauss_rule(law, 4)
    assert_allclose([weights @ nodes**k for k in range(8)], [law.moment(k) for k in range(8)])


@pytest.mark.parametrize("n", [1, 2, 129, 300])
@pytest.mark.parametrize(
    ("law", "roots", "shift", "scale"),
    [
        (stats.uniform(), special.roots_legendre, 0.5, 0.5),
        (stats.norm(), special.roots_hermitenorm, 0, 1),
        (stats.gamma(2.5), lambda n: special.roots_genlaguerre(n, 1.5), 0, 1),
        (stats.beta(3, 0.6), lambda n: special.roots_jacobi(n, -0.4, 2), 0.5, 0.5),
    ],
)
def test_gauss_rules_match_scipy_even_in_their_tiny_weights(law, roots, shift, scale, n):
    (nodes, weights), (x, w) = uq.gauss_rule(law, n), roots(n)
    assert_allclose(nodes, shift + scale * x, rtol=1e-10, atol=1e-13)
    assert_allclose(weights, w / w.sum(), rtol=1e-7, atol=1e-280)
    assert weights.sum() == pytest.approx(1, abs=1e-14)


@pytest.mark.parametrize("name", ["normal", "uniform", "beta", "gamma", "laplace", "kink"])
def test_orthonormal_past_degree_100(name):
    nodes, weights = uq.gauss_rule(LAWS[name], 125)
    values = uq.PolynomialBasis(LAWS[name], 120)(nodes)
    assert_allclose(values.T * weights @ values, np.eye(121), atol=1e-8)


def test_a_rule_whose_outer_weights_underflow():
    nodes, weights = uq.gauss_rule(stats.norm(), 1500)
    assert weights[0] == 0
    assert weights @ np.cos(nodes) == pytest.approx(np.exp(-0.5), abs=1e-13)


@given(st.floats(0.1, 30), st.floats(0.1, 30), st.floats(-1e6, 1e6), st.floats(1e-2, 1e6))
def test_any_beta_law_at_any_location_and_scale(p, q, location, scale):
    nodes, weights = uq.gauss_rule(stats.beta(p, q, location, scale), 4)
    moments = [weights @ ((nodes - location) / scale) ** k for k in range(8)]
    assert_allclose(moments, [special.poch(p, k) / special.poch(p + q, k) for k in range(8)], 1e-5)


@pytest.mark.filterwarnings("ignore:.*not complete")
def test_exactly_the_moments_that_are_needed_must_exist():
    law = stats.t(5)
    nodes, weights = uq.gauss_rule(law, 2)
    assert weights @ nodes**2 == pytest.approx(5 / 3)
    basis = uq.PolynomialBasis(law, 2)
    assert basis([0])[0, 2] == pytest.approx(-1 / math.sqrt(8))  # the kurtosis is 9
    for too_much in (lambda: uq.gauss_rule(law, 3), lambda: basis.multiplication_matrix(0)):
        with pytest.raises(ValueError, match=r"moments of t\(5\) up to order 5"):
            too_much()


@pytest.mark.parametrize(
    ("law", "n", "error", "message"),
    [
        (stats.cauchy(), 1, ValueError, "do not exist"),
        (stats.pareto(2.5), 2, ValueError, "do not exist"),
        (stats.pareto(0.1), 2, ValueError, "do not exist"),
        (stats.zipf(2.5), 2, ValueError, "do not exist"),
        (stats.vonmises(2), 2, ValueError, "could not be integrated"),
        (stats.bernoulli(0.3), 3, ValueError, "only 2 values"),
        (stats.norm, 3, TypeError, "frozen"),
        ("normal", 3, TypeError, "frozen"),
        (stats.multivariate_normal([0, 0]), 3, TypeError, "frozen"),
        (stats.norm(0, -1), 3, ValueError, "positive spread"),
        (stats.norm([0, 1]), 3, ValueError, "single numbers"),
        (stats.norm(), 0, ValueError, "n must be at least 1"),
        (stats.norm(), 2.0, TypeError, "n must be an integer"),
        (stats.norm(), 10**7, ValueError, "GB"),
    ],
)
def test_bad_input_is_named(law, n, error, message):
    with pytest.raises(error, match=message):
        uq.gauss_rule(law, n)


def test_laws_made_from_data_need_no_freezing():
    law = stats.rv_histogram(np.histogram(np.random.default_rng(0).normal(size=999), 200))
    nodes, weights = uq.gauss_rule(law, 3)
    assert weights @ nodes**4 == pytest.approx(law.moment(4), rel=1e-11)


@pytest.mark.parametrize(("law", "degree"), [(stats.poisson(1), 35), (stats.randint(0, 60), 59)])
def test_a_discrete_law_is_right_or_refused(law, degree):
    assert uq.project(lambda x: x[:, 0], uq.PolynomialBasis(law, 12)).variance == pytest.approx(
        law.var()
    )
    with pytest.raises(ValueError, match="unstable at degree"):
        uq.PolynomialBasis(law, degree)


@pytest.mark.parametrize("shift", [0, 1e6])
def test_a_histograms_bins_are_found_however_narrow_or_light(shift):
    edges = shift + np.array([0, 0.3, 0.3 + 1e-6, 0.7, 0.7 + 1e-5, 1, 50])
    masses = np.array([0.3, 0.2, 0.4, 0, 0.3, 1e-5])
    law = stats.rv_histogram((masses, edges), density=False)()
    nodes, weights = uq.gauss_rule(law, 3)
    for power in range(1, 6):
        x = edges - shift
        by_bin = np.diff(x ** (power + 1)) / np.diff(x) / (power + 1)
        exact = masses @ by_bin / masses.sum()
        assert weights @ (nodes - shift) ** power == pytest.approx(
            exact, rel=1e-4 if shift else 1e-9
        )


def test_a_users_family_is_not_mistaken_for_scipys_of_the_same_name():
    class norm_gen(stats.rv_continuous):
        def _pdf(self, x):
            return 2 * x

        def _cdf(self, x):
            return x**2

    nodes, weights = uq.gauss_rule(norm_gen(a=0, b=1, name="norm")(), 2)
    assert weights @ nodes == pytest.approx(2 / 3)
