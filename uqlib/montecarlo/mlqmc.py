"""Multilevel quasi-Monte Carlo, on scrambled Sobol points."""

import math
import os
import warnings
from concurrent.futures import Executor

import numpy as np

from uqlib._inputs import Array, Seed
from uqlib.montecarlo.adaptive import AdaptiveRun
from uqlib.montecarlo.checkpoint import Checkpoint
from uqlib.montecarlo.levels import Cost, Model
from uqlib.montecarlo.limits import power_of_two
from uqlib.montecarlo.outlook import Outlook
from uqlib.montecarlo.result import MultilevelResult, starting_state
from uqlib.montecarlo.scramble import REPLICATES
from uqlib.montecarlo.sobol import coordinates
from uqlib.montecarlo.sobol_sampler import SobolSampler

_NEAR_ENOUGH = 1.2  # levels that fall short by nearly as much as the worst are doubled with it


def mlqmc(
    model: Model,
    rmse: float,
    rng: Seed = None,
    *,
    cost: Cost | None = None,
    executor: Executor | None = None,
    refinement: float | None = None,
    alpha: float | None = None,
    batch: int | None = None,
    max_level: int = 20,
    max_cost: float | None = None,
    resume: MultilevelResult | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> MultilevelResult:
    """As :func:`mlmc`, with each level's inputs from 16 independently scrambled Sobol sequences.

    The spread of the 16 means gives the error, and the level where it helps most has its points
    doubled. The gain is largest if the quantity is smooth and depends mainly on a few inputs.

    The model needs no change. Its calls of ``rng.random``, ``uniform``, ``standard_normal`` and
    ``normal`` receive the point's coordinates in turn, if they draw for all n samples at once, as
    does a field's ``sample``. So draw the most important inputs first. A copy of ``rng`` repeats
    its draws, and a child from ``rng.spawn`` gets the next coordinates. Inputs beyond the 256th,
    and all other draws, are pseudo-random. Each sample must use only its own slice of a draw.
    Eleven extra samples on each level find out what the model draws and test that, though a
    discontinuous quantity can hide it.

    For multilevel quasi-Monte Carlo, see Giles and Waterhouse (2009).

    Examples
    --------
    >>> wire = uq.models.Wire()
    >>> result = uq.mlqmc(wire, rmse=3e-6, rng=0)
    >>> round(result.estimate, 4), result.cost < uq.mlmc(wire, rmse=3e-6, rng=0).cost / 5
    (0.1267, True)
    """
    file = None if checkpoint is None else Checkpoint(checkpoint, "mlqmc")
    state = starting_state("mlqmc", rng, resume, file)
    sampler = SobolSampler(model, cost, refinement, batch, executor, state)
    result = QuasiRun(sampler, rmse, (alpha, None), max_level, max_cost).run(file)
    if sampler.plans and not any(map(coordinates, sampler.plans.values())):
        warnings.warn(
            "mlqmc found no input to take from Sobol points, so this was plain MLMC. Draw for all "
            "samples at once, as in rng.random((n, k)), and give each sample its own row.",
            stacklevel=2,
        )
    elif state.receipt.off_points:
        warnings.warn(
            "The model draws for only some of a large batch at a time, and such draws cannot come "
            "from Sobol points. The result is right, but cost more than it need. Set batch= to the "
            "size of the model's own blocks, or draw for all samples at once.",
            stacklevel=2,
        )
    return result


class QuasiRun(AdaptiveRun):
    """Plans as if a level's share of the variance fell like 1 / M^2, and checks as it goes."""

    method, power = "mlqmc", 2
    # An error over its estimate from so few replicates has Student's law, whose variance exceeds 1.
    trust = (REPLICATES - 3) / (REPLICATES - 1)

    def pilot(self, costs: Array) -> Array:
        return REPLICATES * power_of_two(16 * np.sqrt(costs[0] / costs)).clip(1, 16)

    def wanted(self, outlook: Outlook, counts: Array, budget: float) -> Array:
        constants, costs = outlook.squared_errors * counts**2, self.sampler.costs(len(counts))
        return np.cbrt(constants / costs) * np.sqrt(np.cbrt(constants * costs**2).sum() / budget)

    def step_towards(self, wanted: Array, allowance: float = math.inf) -> Array:
        have = self.sampler.counts()
        prices = have * self.sampler.costs(len(have))
        shortfall = np.where(prices <= allowance, wanted / have, 0)
        chosen = shortfall >= max(shortfall.max() / _NEAR_ENOUGH, 1 + 1e-12)
        if prices[chosen].sum() > allowance:
            chosen = np.arange(len(have)) == shortfall.argmax()
        return np.where(chosen, 2 * have, have)
