"""A seed gives the same numbers, up to rounding, whichever BLAS kernels a machine has."""

import os
import pickle
import platform
import subprocess
import sys

import numpy as np
import pytest
import skfem
from numpy.testing import assert_allclose, assert_array_equal

import uqlib as uq
from uqlib.linalg.lanczos import lanczos


def draws():
    """Symmetric domains repeat eigenvalues and tie pivots, which rounding alone then decides."""
    rough, smooth, grid = uq.Exponential(0.2), uq.SquaredExponential(0.5), uq.Grid((12, 12))
    disc = skfem.MeshTri.init_circle(3)
    fields = {
        "Cholesky": uq.Cholesky(rough, grid),
        "Eigen": uq.Eigen(rough, grid),
        "Eigen, smooth": uq.Eigen(smooth, grid),
        "Eigen, white": uq.Eigen(uq.Exponential(1e-3), grid),
        "PivotedCholesky": uq.PivotedCholesky(smooth, grid),
        "PivotedCholesky, rough": uq.PivotedCholesky(rough, grid),
        "Hierarchical": uq.Hierarchical(rough, uq.Grid((25, 25))),
        "Whittle": uq.WhittleMatern.coupled(rough, disc, uq.Grid((5, 5)), padding=0)[0],
        "Lanczos": uq.karhunen_loeve(rough, uq.Grid((40, 40)), 20),
        "Galerkin": uq.karhunen_loeve(rough, disc, 10, method="galerkin"),
        "random load": uq.models.random_load_poisson(grid, smooth),
        "conditioned": uq.condition(
            uq.gaussian_field(rough, grid), grid.points[::11], [1] * 14, 0.1
        ),
    }
    found = {name: field.sample(2, rng=0) for name, field in fields.items()}
    for kernel in rough, uq.SeparableExponential(0.2):
        for dim in 2, 3:
            model = uq.models.Darcy(kernel, dim, cells=4)
            found[f"Darcy, {kernel}, {dim}"] = np.array(model(1, 2, rng=0))
    return found


@pytest.mark.skipif(platform.machine() != "x86_64", reason="it names x86 kernels of OpenBLAS")
@pytest.mark.slow
def test_older_blas_kernels_give_the_same_realisations():
    program = "import pickle, sys, tests.test_seeds as t; pickle.dump(t.draws(), sys.stdout.buffer)"
    environment = os.environ | {"OPENBLAS_CORETYPE": "Nehalem"}
    theirs = pickle.loads(subprocess.check_output([sys.executable, "-c", program], env=environment))
    gaps = {name: np.abs(ours - theirs[name]).max() for name, ours in draws().items()}
    # Every kernel has the variance 1. A variance at rounding level has a square root of 1e-8, and
    # an arbitrary direction, and a realisation sums some hundreds of those.
    assert {name: gap for name, gap in gaps.items() if not gap < 1e-6} == {}


def test_lanczos_restarts_alike():
    diagonal = np.r_[3, 2, np.zeros(500)]  # its Krylov spaces end after three vectors
    first, second = (lanczos(lambda v: diagonal * v, 502, 6)[1] for _ in range(2))
    assert_array_equal(first, second)


def test_nothing_that_the_caller_does_changes_a_resumed_chain():
    prior = uq.Cholesky(uq.Exponential(1), [0, 1])

    def run(n, **options):
        return uq.pcn(prior, lambda z: -(z[:, 0] ** 2) / 9, n, warmup=50, **options)

    rng = np.random.default_rng(0)
    first = run(200, rng=rng)
    rng.random(5)
    first.samples[:], first.log_likelihoods[:] = 0, 0
    unbroken, resumed = run(300, rng=np.random.default_rng(0)), run(300, resume=first)
    assert_allclose(resumed.samples, unbroken.samples, rtol=0)
    assert_allclose(resumed.log_likelihoods, unbroken.log_likelihoods, rtol=0)
