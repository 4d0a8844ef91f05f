"""Adaptive multilevel Monte Carlo."""

import os
from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial

from uqlib._inputs import Seed
from uqlib.montecarlo import budget
from uqlib.montecarlo.allocation import RandomAllocation, as_pilot, equal, optimal
from uqlib.montecarlo.planning import Goal, next_round
from uqlib.montecarlo.result import MultilevelResult, conclude, state_to_resume, summarise
from uqlib.montecarlo.running.checkpoint import Checkpoint, starting_state
from uqlib.montecarlo.running.model import Cost, Model, MultilevelModel
from uqlib.montecarlo.running.sampler import Sampler

_RULES = {"optimal": optimal, "equal": equal}


def adaptive_loop(sampler: Sampler, goal: Goal, max_cost: float | None) -> MultilevelResult:
    """Plan a round from the samples so far, draw what it asks for, and repeat.

    All of the mathematics is in `planning.next_round`. The sampler only draws and adds up.
    """
    max_cost = budget.as_budget(max_cost)
    # If anything fails inside this block, the result so far is attached to the exception.
    with sampler.running(lambda: summarise(sampler.statistics(), sampler.state, goal)):
        # A new run starts with no samples. A resumed one first finishes its last round.
        statistics = sampler.start(may_finish=partial(budget.allows, goal, max_cost))
        while True:
            plan = next_round(statistics, goal)
            # Change the plan only if it would cost too much.
            if max_cost is None:
                plan = budget.unless_hopeless(plan, statistics, sampler.seconds_per_cost)
            else:
                plan = budget.within_budget(plan, statistics, goal, max_cost)
            if plan.done:
                break
            statistics = sampler.extend(plan.targets, plan.forecast, plan.optional)
    converged = conclude(sampler.method, statistics, plan, goal.rmse)
    return summarise(statistics, sampler.state, goal, converged)


def mlmc(
    model: Model,
    rmse: float,
    cost: Cost | None = None,
    rng: Seed = None,
    executor: Executor | None = None,
    *,
    allocation: str = "optimal",
    refinement: float | None = None,
    alpha: float | None = None,
    beta: float | None = None,
    batch: int | None = None,
    max_level: int = 20,
    max_cost: float | None = None,
    resume: MultilevelResult | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    pilot: int | Sequence[int] | None = None,
) -> MultilevelResult:
    r"""Estimate :math:`\lim_l E[Q_l] = E[Q_0] + \sum_l E[Q_l - Q_{l-1}]` to a given accuracy.

    It starts with levels 0 to 3, and adds samples and levels until the variance and the estimated
    bias together meet ``rmse``. Memory does not grow with the number of samples. If the corrections
    have not been seen to shrink, it samples until noise cannot hide a large bias. If they are all
    zero, in every component, it takes a few samples on finer levels to see whether those agree too.
    That goes as far as level 9, or as a tenth of the run's cost or twice its pilot allows.

    The bias is extrapolated, so it can still hide. The model may seem to converge, and then change
    on a level that the run did not reach, or in too few samples to be seen there. Or the bias may
    fall more slowly than the square root of the step, while the corrections are lost in noise: give
    ``alpha`` for such a model. The best guard is a level 0 that is stable and resolves the model.

    If the model raises an exception, or you interrupt the run, the exception's ``partial`` is the
    result so far. A run that cannot reach ``rmse`` returns with ``converged`` false and a warning.
    So does one whose samples have hardly varied after a search through 65,536 on level 0, as for a
    very rare event.

    The method is that of Heinrich (2001) and Giles (2008).

    Parameters
    ----------
    model : callable
        ``model(level, n, rng)`` returns ``(fine, coarse)``: n values of :math:`Q_l` and of
        :math:`Q_{l-1}`, from the same random inputs, all drawn from ``rng``. On level 0, ``coarse``
        is ignored. A value may be an array, of one shape on all levels.
    rmse : float
        The root-mean-square error to reach, in every component. Scale them to like sizes.
    cost : callable, optional
        ``cost(level)`` is the work for one such pair, in any unit. The default is ``model.cost``,
        or else ``refinement**level``.
    rng : int, numpy.random.Generator or None
        The source of randomness. It is not used with ``resume``, which goes on with its own.
    executor : concurrent.futures.Executor, optional
        Threads, processes, or a Dask ``client.get_executor(pure=False)``. The result is the same
        to the last bit with any or none; for that, BLAS runs on one thread in each batch. On macOS,
        where Python cannot see to that, set ``VECLIB_MAXIMUM_THREADS=1`` before starting it.
    allocation : "optimal" or "equal"
        Minimise the cost, or give each level an equal share of the variance.
    refinement : float, optional
        The factor by which a level divides the step. The default is ``model.refinement``, or 2.
    alpha, beta : float, optional
        The orders, in the step, of the bias and of a correction's variance. By default they are
        fitted, with caution: where finer levels are cheap, each is assumed to leave at least half
        of the bias.
    batch : int, optional
        The most samples in one call. The default is 16,384, and less for a model that draws many
        numbers or for a costly level. Lower it if the model runs out of memory. For a slow solver
        on many workers, use 1. There is a warning if large batches leave workers waiting.
    max_level : int
        The finest level that may be used.
    max_cost : float, optional
        A budget for the whole run, resumed samples included. If it is too small for ``rmse``, the
        result is the best that it allows, with its own error and a warning. Only the fewest samples
        that give an error estimate, two on each of two levels (27 for :func:`mlqmc`), may exceed
        it, and the warning then says so. Without a budget, a run gives up at once if it forecasts
        the cost of :math:`10^{12}` samples of level 0, or a month on one core.
    resume : MultilevelResult, optional
        An earlier or partial result for the same model, all of whose samples are kept. An early
        batch of every level is repeated, and a model that gives other values is refused. For an
        indicator, up to a quarter of levels 0 to 2 is repeated. A change that alters none of those
        samples goes unnoticed, and a result of :func:`mlmc_from_samples` has none to repeat. The
        repeats do not count towards ``max_cost``.
    checkpoint : path, optional
        A file in which the run saves itself after a batch, every few seconds. If it exists, the run
        goes on from it, or from ``resume`` if that is later, and the same call ends with the very
        result of an unbroken run. A file that is damaged, or from another model or seed, is refused
        and left as it is. If a save fails, the run warns and goes on.
    pilot : int or sequence of int, optional
        The samples that each level starts with, at least 2. The last of a sequence stands for all
        finer levels. The default is 200 on level 0, and down to 12 on costly levels. With fewer
        than 12 samples, a variance is raised to allow for its own large error.

    Examples
    --------
    >>> model = uq.models.PredatorPrey()
    >>> rough = uq.mlmc(model, rmse=1e-2, rng=0)
    >>> better = uq.mlmc(model, rmse=3e-3, resume=rough)
    >>> round(better.estimate, 1), better.rmse <= 3e-3
    (2.2, True)
    """
    if allocation not in _RULES:
        raise ValueError(f"allocation must be one of {list(_RULES)}, got {allocation!r}.")
    goal = Goal(rmse, RandomAllocation(_RULES[allocation], as_pilot(pilot)), max_level, alpha, beta)
    file = None if checkpoint is None else Checkpoint(checkpoint, "mlmc")
    state = starting_state(rng, state_to_resume(resume, "mlmc"), file)
    sampler = Sampler(MultilevelModel(model, cost, refinement), state, batch, executor, file)
    return adaptive_loop(sampler, goal, max_cost)
