"""A model must take its random numbers from rng, and may do so in any way."""

import copy
import pickle
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from scipy import stats

import uqlib as uq

OWN = np.random.default_rng(0)


def every_estimator(draw, **options):
    def model(level, n, rng):
        x = draw(n, rng)
        return x * (1 + 4.0**-level), x * (1 + 4.0 ** (1 - level))

    yield lambda: uq.monte_carlo(draw, 200, rng=0, **options)
    yield lambda: uq.mlmc(model, 0.1, rng=0, **options)
    yield lambda: uq.mlqmc(model, 0.1, rng=0, **options)
    yield lambda: uq.mlmc_diagnostics(model, 4, 50, rng=0, **options)


@pytest.mark.filterwarnings("ignore:mlqmc found no input", "ignore:The telescoping")
@pytest.mark.parametrize(
    "draw", [lambda n, _: stats.uniform.rvs(size=n), lambda n, _: OWN.random(n)]
)
def test_a_model_that_ignores_rng_is_noticed(draw):
    for run in every_estimator(draw):
        with pytest.warns(UserWarning, match="somewhere other than rng"):
            run()


@pytest.mark.filterwarnings("ignore:mlqmc found no input", "ignore:The telescoping")
@pytest.mark.slow
def test_so_is_one_that_takes_only_some_numbers_from_the_global_state_of_a_worker():
    def draw(n, rng):
        return rng.random(n) + stats.uniform.rvs(size=n)

    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        for run in every_estimator(draw, executor=pool):
            with pytest.warns(UserWarning, match="global state"):
                run()


def by_state(rng, solve):
    state, fine = rng.bit_generator.state, solve(rng)
    rng.bit_generator.state = state
    return fine, solve(rng)


TWICE = {
    "deepcopy": lambda rng, solve: (solve(copy.deepcopy(rng)), solve(rng)),
    "only copies": lambda rng, solve: (solve(copy.deepcopy(rng)), solve(copy.deepcopy(rng))),
    "pickle": lambda rng, solve: (solve(pickle.loads(pickle.dumps(rng))), solve(rng)),
    "restored state": by_state,
}


@pytest.mark.parametrize("spawning", [False, True])
@pytest.mark.parametrize("twice", TWICE)
def test_copies_of_rng_repeat_its_sobol_points_and_children_get_others(twice, spawning):
    if spawning and twice == "restored state":
        pytest.skip("NumPy's state does not record how many children there have been")

    def model(level, n, rng):
        def solve(rng):
            first, second = rng.spawn(2) if spawning else (rng, rng)
            return first.random(n) * second.random(n)  # the mean is 1/3 if they are the same

        return TWICE[twice](rng, solve)

    result = uq.mlqmc(model, 3e-4, rng=0)
    assert abs(result.estimate - 1 / 4) < 5 * 3e-4
    assert not result.variances[1:].any()
    # A product of two independent uniform numbers has the variance 1/9 - 1/16.
    assert result.samples[0] < (1 / 9 - 1 / 16) / 3e-4**2 / 50


@pytest.mark.slow
def test_a_field_keeps_the_points_in_batches_of_any_size():
    field = uq.karhunen_loeve(uq.BrownianMotion(), uq.Grid(400), modes=8)

    def run(draw):
        return uq.mlqmc(lambda k, n, rng: (draw(n, rng).mean(axis=1),) * 2, 2e-5, rng=0)

    whole = run(lambda n, rng: field.transform(rng.standard_normal((n, 8))))
    assert whole.samples[0] > 32 * 512
    assert run(field.sample).estimate == whole.estimate


def test_a_model_that_draws_in_blocks_is_told_how_to_keep_the_points():
    def model(level, n, rng):
        x = np.concatenate([rng.random(min(16, n - start)) for start in range(0, n, 16)])
        return x, x

    with pytest.warns(UserWarning, match="Set batch="):
        lost = uq.mlqmc(model, 1e-3, rng=0)
    # Plain Monte Carlo needs the variance 1/12 over the square of the rmse, which caps the bound.
    most = min(lost.samples[0], 1 / 12 / 1e-3**2) / 20
    assert uq.mlqmc(model, 1e-3, rng=0, batch=16).samples[0] < most
