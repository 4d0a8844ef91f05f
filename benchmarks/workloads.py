"""A job for each generator and solver, as a function of its size."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import skfem
from scipy import sparse, stats

import uqlib as uq


class Workload(NamedTuple):
    run: Callable[[int], Any]
    usual: int
    unit: str
    power: float  # of the size, in the method's time, leaving out logarithms


ROUGH, MATERN, SMOOTH = uq.Exponential(0.1), uq.Matern(1.5, 0.2), uq.SquaredExponential(0.4)


def scattered(n: int) -> np.ndarray:
    return np.random.default_rng(0).random((n, 2))


def square(n: int) -> uq.Grid:
    return uq.Grid((round(math.sqrt(n)),) * 2)


def triangles(n: int) -> skfem.MeshTri:
    return skfem.MeshTri.init_tensor(*square(n).axes)


def generator(make: Callable[[int], uq.GaussianField], usual: int, power: float) -> Workload:
    """Set-up, and ten realisations."""
    return Workload(lambda n: make(n).sample(10, rng=0), usual, "points", power)


def conditioned(n: int) -> uq.GaussianField:
    prior = uq.CirculantEmbedding(ROUGH, square(n))
    return uq.condition(prior, prior.points[:: n // 50], np.zeros(len(prior.points))[:: n // 50])


def fit(n: int) -> None:
    values = uq.Cholesky(MATERN, scattered(n)).sample(1, rng=0)[0]
    uq.fit_kernel(MATERN, scattered(n), values, noise_std=1e-3)


def chains(n: int) -> None:
    prior = uq.CirculantEmbedding(ROUGH, uq.Grid(n))
    uq.pcn(prior, lambda z: -(z[:, 0] ** 2) / 20, 200, rng=0)


def uniform_basis(inputs: int, degree: int) -> uq.PolynomialBasis:
    return uq.PolynomialBasis([stats.uniform()] * inputs, degree)


def basis_of(terms: int) -> uq.PolynomialBasis:
    """Of degree 5, in as few inputs as give this many terms."""
    return uniform_basis(next(J for J in range(99) if math.comb(J + 5, 5) >= terms), 5)


def matrices(terms: int) -> None:
    basis = basis_of(terms)
    for r in range(len(basis.distributions)):
        basis.multiplication_matrix(r)


def regression(runs: int) -> None:
    basis = uniform_basis(8, 3)
    x = basis.sample_inputs(runs, rng=0)
    uq.regress(x, np.exp(x.mean(axis=1)), basis)


def linear_ode(n: int) -> None:
    A = sparse.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(n, n))
    uq.galerkin_linear_ode([A, A / 4, A / 8], [np.ones(n)], uniform_basis(2, 4), [1])


def nonlinear_ode(n: int) -> None:
    start = np.linspace(0.1, 0.9, n)
    uq.galerkin_ode(lambda t, u, xi: xi[:, :1] * u * (1 - u), start, uniform_basis(2, 4), [1])


def diffusion(unknowns: int) -> None:
    basis = uniform_basis(8, 3)
    a = uq.karhunen_loeve(uq.Matern(2.5, 0.5, 0.02), uq.Grid((33, 33)), modes=8, mean=1)
    side = math.ceil(math.sqrt(unknowns / len(basis))) + 2
    uq.models.galerkin_diffusion(uq.Grid((side, side)), a, basis)


def flow(dim: int) -> Callable[[int], Any]:
    def run(cells: int) -> None:
        x = np.meshgrid(*[np.linspace(0, 9, round(cells ** (1 / dim)))] * dim, sparse=True)
        uq.models.darcy_flux(np.exp(2 * math.prod(map(np.sin, x)))[None])

    return run


def credit(steps: int) -> None:
    uq.models.CreditSPDE(step=20 / steps)(1, 500, rng=0)


WORKLOADS = {
    "MarkovProcess": generator(lambda n: uq.MarkovProcess(ROUGH, uq.Grid(n)), 10**5, 1),
    "Cholesky": generator(lambda n: uq.Cholesky(ROUGH, scattered(n)), 1000, 3),
    "Eigen": generator(lambda n: uq.Eigen(ROUGH, scattered(n)), 500, 3),
    "PivotedCholesky": generator(lambda n: uq.PivotedCholesky(SMOOTH, scattered(n)), 10**4, 1),
    "CirculantEmbedding": generator(lambda n: uq.CirculantEmbedding(ROUGH, square(n)), 419_430, 1),
    "CirculantEmbedding, cell averages": generator(
        lambda n: uq.CirculantEmbedding(ROUGH, square(n), cell_averages=True), 10**5, 1
    ),
    "CirculantEmbedding, fBm": generator(
        lambda n: uq.CirculantEmbedding(uq.FractionalBrownianMotion(0.7), uq.Grid(n)), 10**5, 1
    ),
    "Hierarchical": generator(lambda n: uq.Hierarchical(ROUGH, scattered(n)), 4000, 1.5),
    "WhittleMatern": generator(lambda n: uq.WhittleMatern(uq.Matern(1, 0.2), square(n)), 6600, 1.5),
    "karhunen_loeve, grid": generator(lambda n: uq.karhunen_loeve(MATERN, square(n), 50), 6554, 1),
    "karhunen_loeve, mesh": generator(
        lambda n: uq.karhunen_loeve(MATERN, triangles(n), 50), 10_000, 1
    ),
    "karhunen_loeve, Galerkin": generator(
        lambda n: uq.karhunen_loeve(MATERN, triangles(n), 20, method="galerkin"), 300, 3
    ),
    "condition": generator(conditioned, 10**4, 1),
    "variogram": Workload(lambda n: uq.variogram(scattered(n), np.arange(n)), 1000, "points", 2),
    "fit_kernel": Workload(fit, 100, "points", 3),
    "pcn": Workload(chains, 1000, "points", 1),
    "monte_carlo": Workload(
        lambda n: uq.monte_carlo(lambda m, rng: rng.random(m), n, rng=0), 10**7, "samples", 1
    ),
    "mlmc": Workload(lambda n: uq.mlmc(uq.models.Wire(), 1 / n, rng=0), 10**5, "(1 / rmse)", 2),
    "mlqmc": Workload(lambda n: uq.mlqmc(uq.models.Wire(), 1 / n, rng=0), 10**6, "(1 / rmse)", 2),
    # A term has one entry for each input, and the inputs grow too.
    "PolynomialBasis and matrices": Workload(matrices, 5313, "terms", 1.4),
    "project": Workload(
        lambda n: uq.project(lambda x: np.exp(x.mean(axis=1)), basis_of(n)), 2000, "terms", 1.4
    ),
    "regress": Workload(regression, 5000, "runs", 1),
    "galerkin_linear_ode": Workload(linear_ode, 1000, "equations", 1),
    "galerkin_ode": Workload(nonlinear_ode, 300, "equations", 1),
    "galerkin_diffusion": Workload(diffusion, 10**5, "unknowns", 1.5),
    "random_load_poisson": Workload(
        lambda n: uq.models.random_load_poisson(triangles(n), SMOOTH), 10**4, "vertices", 1.5
    ),
    "darcy_flux, 2-D": Workload(flow(2), 4 * 10**5, "cells", 1),
    "darcy_flux, 3-D": Workload(flow(3), 10**5, "cells", 1),
    "SDE": Workload(
        lambda n: uq.models.SDE(np.negative, np.cos, 1, steps=n)(1, 1000, rng=0), 1000, "steps", 1
    ),
    "StochasticHeat": Workload(
        lambda n: uq.models.StochasticHeat(reaction=np.sin, steps=n)(2, 100, rng=0), 200, "steps", 1
    ),
    "CreditSPDE": Workload(credit, 1000, "steps", 1),
    "Wire": Workload(lambda n: uq.models.Wire().solve(np.zeros((1000, 50)), n), 1000, "cells", 1),
    "PredatorPrey": Workload(
        lambda n: uq.models.PredatorPrey(steps=n)(0, 1000, rng=0), 10**4, "steps", 1
    ),
}
