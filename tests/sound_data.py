"""Sound inputs, on which no check should raise an alarm. Each is a function of a generator."""

import numpy as np
from scipy import stats
from scipy.stats import qmc

import uqlib as uq

LAWS = [stats.uniform(2, 3), stats.norm(10, 2), stats.gamma(0.5), stats.beta(0.5, 4)]
BASIS = uq.PolynomialBasis(LAWS, 2)
SKEWED = uq.PolynomialBasis([stats.lognorm(1.5)] * 10, 1, isoprobabilistic=True)
DISCRETE = uq.PolynomialBasis([stats.geom(0.3), stats.poisson(8), stats.randint(0, 50)], 2)
NORMAL = uq.PolynomialBasis([stats.norm()] * 3, 2)


def from_unit_cube(u):
    return BASIS, np.column_stack([law.ppf(x) for law, x in zip(LAWS, u.T, strict=True)])


def saltelli(basis, rows, rng):
    """Two samples A and B, and A with each column in turn taken from B."""
    A, B = basis.sample_inputs(rows, rng), basis.sample_inputs(rows, rng)
    return np.vstack([A, B, *(np.where(column, B, A) for column in np.eye(A.shape[1]))])


def size(rng):
    return int(rng.choice([30, 100, 1000]))


def gauss_points(rng):
    laws = [stats.gamma(rng.uniform(0.05, 3)), stats.norm(3, 2)]
    axes = [uq.gauss_rule(law, int(rng.integers(4, 25)))[0].ravel() for law in laws]
    return uq.PolynomialBasis(laws, 2), np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)


def factorial(rng):
    levels = np.linspace(-1, 1, rng.integers(3, 8)) * rng.uniform(1.5, 3)
    return NORMAL, np.stack(np.meshgrid(*[levels] * 3), axis=-1).reshape(-1, 3)


DESIGNS = {
    "random": lambda rng: (BASIS, BASIS.sample_inputs(size(rng), rng)),
    "rounded": lambda rng: (NORMAL, NORMAL.sample_inputs(size(rng), rng).round(1)),
    "skewed": lambda rng: (SKEWED, SKEWED.sample_inputs(size(rng), rng)),
    "discrete": lambda rng: (DISCRETE, DISCRETE.sample_inputs(size(rng), rng)),
    "replicated": lambda rng: (BASIS, np.repeat(BASIS.sample_inputs(30, rng), 50, axis=0)),
    "Latin hypercube": lambda rng: from_unit_cube(qmc.LatinHypercube(4, rng=rng).random(size(rng))),
    "Sobol points": lambda rng: from_unit_cube(qmc.Sobol(4, rng=rng).random(64)),
    "a box of three deviations": lambda rng: (NORMAL, rng.uniform(-3, 3, (size(rng), 3))),
    "Gauss points": gauss_points,
    "factorial": factorial,
    "Saltelli": lambda rng: (BASIS, saltelli(BASIS, size(rng), rng)),
}


def survey(rng, mean=0.0):
    """A kernel, stations that are spread evenly or in clusters, and the field's noisy values."""
    count = int(rng.choice([5, 30, 150]))
    stations = rng.random((count, 2))
    if rng.random() < 0.5:
        stations = stations[rng.integers(5, size=count)] + 0.02 * rng.standard_normal((count, 2))
    kernel = uq.Matern(1.5, rng.uniform(0.05, 1), rng.uniform(0.1, 10))
    factor = np.linalg.cholesky(kernel(stations, stations) + 0.01 * np.eye(count))
    return kernel, stations, mean + factor @ rng.standard_normal(count)


def solid(rng):
    """Points that fill a box, which is tilted and up to ten times as long as it is thick."""
    dim = int(rng.integers(2, 4))
    points = rng.random((200, dim)) * rng.uniform(0.1, 1, dim)
    return points @ stats.ortho_group.rvs(dim, random_state=rng)
