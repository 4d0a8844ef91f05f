"""MLMC against plain Monte Carlo, and against QMCPy's multilevel driver."""

import math
from collections.abc import Callable
from time import perf_counter
from typing import Any

import numpy as np

from benchmarks.peers.race import Forecast, Race, Run, Verdict

DARCY_RMSE, DRIVER_RMSE, RUNS = 2e-3, 1e-4, 4
EXACT_DECAY = (1 - math.exp(-2)) / 2
DARCY_MEAN = 1.0566  # The tests hold the model to this value, which is good to 5e-4.


def decay(level: int, uniform: np.ndarray) -> np.ndarray:
    """Euler's method for u' = -2 U u, up to time 1."""
    steps, u = 4 * 2**level, np.ones(len(uniform))
    factor = 1 - 2 / steps * uniform
    for _ in range(steps):
        u *= factor
    return u


def pair(level: int, uniform: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return decay(level, uniform), decay(level - 1, uniform) if level else np.zeros(len(uniform))


def uqlib_driver() -> Run:
    import uqlib as uq

    def model(level: int, n: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        return pair(level, rng.random(n))

    return lambda seed: [
        uq.mlmc(model, DRIVER_RMSE, rng=RUNS * seed + k).estimate for k in range(RUNS)
    ]


def qmcpy_model(values: Callable[[int, np.ndarray], Any], inputs: Callable[[int], int]) -> Any:
    """QMCPy's class for a model that turns a level's uniform inputs into fine and coarse values."""
    import qmcpy

    class Model(qmcpy.integrand.AbstractIntegrand):
        def __init__(self, sampler: Any, level: int | None = None) -> None:
            self.sampler, self.true_measure = sampler, qmcpy.Uniform(sampler)
            self.level, self.cost, self.multilevel = level or 0, 2 ** (level or 0), True
            shape = () if level is None else (2,)  # the driver spawns each level from a scalar
            super().__init__(shape, shape, parallel=False)

        def g(self, points: np.ndarray, **_: Any) -> np.ndarray:
            return np.array(values(self.level, points)[::-1])

        def dimension_at_level(self, level: int) -> int:
            return inputs(level)

        def _spawn(self, level: int, sampler: Any) -> "Model":
            return Model(sampler, level)

    return Model


def qmcpy_driver() -> Run:
    import qmcpy

    decay_for = qmcpy_model(lambda level, points: pair(level, points[:, 0]), lambda _: 1)

    def estimate(seed: int) -> float:
        model = decay_for(qmcpy.IIDStdUniform(1, seed=seed))
        return qmcpy.CubMLMC(model, rmse_tol=DRIVER_RMSE, levels_max=20).integrate()[0]

    return lambda seed: [estimate(RUNS * seed + k) for k in range(RUNS)]


def decay_errors(estimates: Any) -> np.ndarray:
    return (np.array(estimates)[:, None] - EXACT_DECAY) / DRIVER_RMSE


def as_asked(errors: np.ndarray) -> Verdict:
    """Errors are in units of the request. Allow four standard errors of their root mean square."""
    rms, worst = math.sqrt(np.mean(errors**2)), np.abs(errors).max()
    # No single run may err by five times the request.
    right = rms < 1 + 4 / math.sqrt(2 * len(errors)) and worst < 5
    return bool(right), f"RMSE {rms:.2f} of the request, the worst run {worst:.1f}"


def _darcy() -> Any:
    import uqlib as uq

    return uq.models.Darcy(uq.SeparableExponential(0.2))


def multilevel_darcy() -> Run:
    import uqlib as uq

    return lambda seed: [uq.mlmc(_darcy(), DARCY_RMSE, rng=seed).estimate]


def plain_darcy() -> Run:
    """Time a few solves on MLMC's finest level, and scale up to MLMC's sampling error."""
    import uqlib as uq

    model = _darcy()

    def run(seed: int) -> Forecast:
        result = uq.mlmc(model, DARCY_RMSE, rng=seed)
        grid = model.grid(len(result.samples) - 1)
        field, n = uq.CirculantEmbedding(model.kernel, grid, cell_averages=True), 2**23 // grid.size
        start = perf_counter()
        uq.models.darcy_flux(np.exp(field.sample(n, seed)))
        each = (perf_counter() - start) / n
        variance = model(2, 4000, seed)[0].var()  # it hardly changes on finer levels
        return Forecast(each * variance / result.standard_error**2)

    return run


def darcy_errors(estimates: Any) -> np.ndarray:
    return (np.array(estimates)[:, None] - DARCY_MEAN) / DARCY_RMSE


SAVING = Race(
    "Darcy to an RMSE of 0.002",
    multilevel_darcy,
    {"plain Monte Carlo (extrapolated)": plain_darcy},
    100,
    darcy_errors,
    as_asked,
)
DRIVER = Race(
    "MLMC on a cheap model", uqlib_driver, {"QMCPy": qmcpy_driver}, 1, decay_errors, as_asked
)
