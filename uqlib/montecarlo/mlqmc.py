"""Multilevel quasi-Monte Carlo, on scrambled Sobol points."""

import os
from collections.abc import Sequence
from concurrent.futures import Executor

from uqlib._inputs import Seed
from uqlib.montecarlo.allocation import SobolAllocation, as_pilot
from uqlib.montecarlo.mlmc import adaptive_loop
from uqlib.montecarlo.planning import Goal
from uqlib.montecarlo.result import MultilevelResult, state_to_resume
from uqlib.montecarlo.running.checkpoint import Checkpoint, starting_state
from uqlib.montecarlo.running.model import Cost, Model, MultilevelModel
from uqlib.montecarlo.running.sobol_sampler import SobolSampler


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
    pilot: int | Sequence[int] | None = None,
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
    discontinuous quantity can hide it. They count towards ``max_cost``. A ``pilot`` is rounded up
    to a power of two, and to at least 16.

    For multilevel quasi-Monte Carlo, see Giles and Waterhouse (2009).

    Examples
    --------
    >>> wire = uq.models.Wire()
    >>> result = uq.mlqmc(wire, rmse=3e-6, rng=0)
    >>> round(result.estimate, 4), result.cost < uq.mlmc(wire, rmse=3e-6, rng=0).cost / 5
    (0.1267, True)
    """
    goal = Goal(rmse, SobolAllocation(as_pilot(pilot)), max_level, alpha)
    file = None if checkpoint is None else Checkpoint(checkpoint, "mlqmc")
    state = starting_state(rng, state_to_resume(resume, "mlqmc"), file)
    sampler = SobolSampler(MultilevelModel(model, cost, refinement), state, batch, executor, file)
    result = adaptive_loop(sampler, goal, max_cost)
    sampler.warn_if_points_were_unused()
    return result
