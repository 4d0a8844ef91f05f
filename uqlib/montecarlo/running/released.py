"""Convert the state of a run from the form in which earlier releases pickled it.

Version 1 of the checkpoint file has the same form, so `checkpoint.py` reads it through this module.
"""

from collections.abc import Iterable, Sequence
from typing import Any

from uqlib.montecarlo.moments import Moments, PairMoments
from uqlib.montecarlo.running.batches import Batch, Order
from uqlib.montecarlo.running.fingerprint import Fingerprint
from uqlib.montecarlo.running.state import PendingPoints, RunState
from uqlib.montecarlo.running.streams import Entropy
from uqlib.montecarlo.statistics import LevelStatistics


class Level:
    """A level as it was stored. The first release had only `moments` and `replicates`."""

    moments: Moments  # of the corrections, the fine values and the coarse values, stacked
    replicates: Any = None
    size: int = 0
    witness: Any = None
    waiting: Any = None


class Witness:
    """A fingerprint as it was stored."""


def upgraded(result: dict[str, Any]) -> dict[str, Any]:
    """The attributes of a pickled result, with its state in today's form."""
    if isinstance(result["_state"], RunState):
        return result
    entropy, samples = result["_state"]
    if isinstance(samples, Moments):  # It is from monte_carlo.
        levels = [LevelStatistics(PairMoments(samples, samples))] if samples.count else []
        state = RunState(entropy, levels)
        if witness := result.get("_witness"):
            state.fingerprints = [fingerprint(**vars(witness) | {"task": (0, *witness.task)})]
    else:
        state = state_of(entropy, samples, result.get("_orders", ()))
    public = {name: value for name, value in result.items() if not name.startswith("_")}
    return public | {"_state": state}


def state_of(entropy: Entropy, levels: Sequence[Any], orders: Iterable[Sequence[int]]) -> RunState:
    """From objects that have the attributes of `Level`."""
    state = RunState(tuple(entropy), orders=[Order(*order) for order in orders])
    state.numbers_per_sample = levels[0].size if levels else 0
    for number, level in enumerate(levels):
        if level.moments.count:
            moments = PairMoments.unstacked(level.moments, number)
            state.levels.append(LevelStatistics(moments, level.replicates))
        if level.waiting:
            moments = PairMoments.unstacked(level.waiting.moments, number)
            state.pending[number] = PendingPoints(moments, level.waiting.replicates)
        if level.witness:
            state.fingerprints.append(fingerprint(**vars(level.witness)))
    return state


def fingerprint(task: Sequence[int], telling: bool, **sums: float) -> Fingerprint:
    """A task of independent samples has three numbers, and one of Sobol points has five."""
    level, *replicates, first, length = task
    return Fingerprint(Batch(level, first, length, *replicates), **sums)
