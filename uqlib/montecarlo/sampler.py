"""Take samples of a model's levels in batches, in a way that can stop and go on at any batch."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from uqlib._inputs import Array, as_count, as_number
from uqlib.montecarlo import limits, witness
from uqlib.montecarlo.levels import Cost, Level, Model, Shape, evaluate, moments_of
from uqlib.montecarlo.moments import Moments
from uqlib.montecarlo.rare import pooled
from uqlib.montecarlo.streams import Entropy, Receipt, stream
from uqlib.montecarlo.workers import Job, in_order

Task = tuple[int, ...]  # the level comes first

_FIRST_BATCH = 4  # small, as nothing is yet known of a sample's size
_BATCH_NUMBERS = 2**22  # some tens of megabytes
_LEAST_SIZE = 16  # numbers that a model holds for one sample, however few it draws
_COPIES = 8  # of a batch's values, while their moments are found
_WITNESSED_LEVELS = 3  # to repeat a batch of a finer one could take hours


class Order(NamedTuple):
    """Bring a level up to `stop` samples, `size` at a time."""

    level: int
    stop: int
    size: int


@dataclass
class State:
    """All that decides how a run goes on."""

    entropy: Entropy
    levels: list[Level] = field(default_factory=list)
    orders: list[Order] = field(default_factory=list)  # the round in hand
    receipt: Receipt = field(default_factory=Receipt)
    resumed: int = 0  # the samples of level 0 that came from an earlier result


class Sampler:
    """Draws independent samples of a model's levels, and keeps their moments."""

    pieces = limits.PIECES

    def __init__(
        self,
        model: Model,
        cost: Cost | None,
        refinement: float | None,
        batch: int | None,
        executor: Executor | None,
        state: State,
    ) -> None:
        if isinstance(model, type) or not callable(model):
            raise TypeError(
                "model must be a function model(level, n, rng), or an object such as "
                f"uq.models.Wire(), got {model!r}."
            )
        factor = getattr(model, "refinement", 2) if refinement is None else refinement
        self.refinement = as_number(factor, "refinement", above=1)
        default = getattr(model, "cost", lambda level: self.refinement**level)
        self._cost = default if cost is None else cost
        if not callable(self._cost):
            raise TypeError(f"cost must be a function of the level, got {self._cost!r}.")
        self._known_costs: list[float] = []
        self.batch = None if batch is None else as_count(batch, "batch")
        self.model, self.executor, self.state, self.levels = model, executor, state, state.levels
        self.job = Job(partial(self._work, model, state.entropy))
        self.seconds: dict[int, float] = {}  # on each level, since this sampler was made

    def costs(self, count: int) -> Array:
        """The cost of a sample on each of the first `count` levels."""
        for level in range(len(self._known_costs), count):
            self._known_costs.append(as_number(self._cost(level), f"cost({level})", above=0))
        return np.array(self._known_costs[:count])

    def counts(self, length: int | None = None) -> Array:
        """The samples so far on each level, as floats, whose products cannot overflow."""
        counts = [level.moments.count for level in self.levels]
        return np.array(counts + [0] * ((length or 0) - len(counts)), dtype=float)

    def spent(self) -> float:
        return float(self.counts() @ self.costs(len(self.levels)))

    def values(self) -> Moments:
        """The spread of the fine values, over all levels."""
        return pooled([level.fine for level in self.levels])

    def shape(self) -> Shape | None:
        """That of one value, once it is known."""
        return np.shape((self.levels[0].waiting or self.levels[0]).mean) if self.levels else None

    def extend(self, targets: Array, report: Callable[[float], None]) -> None:
        """Bring the levels up to these sample counts, and report each batch's cost."""
        self.finish(report)
        if not self.levels:
            self.state.orders = [self._first_order(int(targets[0]))]
            self.finish(report)
        costs, have = self.costs(len(targets)), self.counts(len(targets))
        share = (targets - have).clip(0) @ costs / self.pieces
        # Costly batches go first, so that cheap ones fill the gaps. New levels must start in order.
        started = len(self.levels)
        self.state.orders = [
            self._order(level, int(targets[level]), limits.piece_size(extra, share / costs[level]))
            for level in [*reversed(range(started)), *range(started, len(targets))]
            if (extra := int(targets[level] - have[level])) > 0
        ]
        self.finish(report)

    def finish(self, report: Callable[[float], None]) -> None:
        """Carry out what remains of the orders."""
        tasks = [self._tasks(order, self._level(order.level)) for order in self.state.orders]
        for task, new, receipt in self._results(task for part in tasks for task in part):
            level, old = task[0], self._level(task[0])
            self.seconds[level] = self.seconds.get(level, 0) + receipt.seconds
            self.state.receipt += receipt
            if level < _WITNESSED_LEVELS:
                old = replace(old, witness=witness.better(old.witness, task, new.moments))
            old = replace(old, size=old.size or receipt.drawn // new.moments.count)
            self.levels[level : level + 1] = [self._merged(old, task, new)]
            report(new.moments.count * self.costs(level + 1)[level])
        self.state.orders = []

    def abandon(self) -> None:
        """Forget the orders, and keep the samples."""
        self.state.orders = []
        self.levels[:] = [replace(x, waiting=None) for x in self.levels if x.moments.count]

    def require_same_model(self, source: str) -> None:
        """Repeat an early batch of the first levels, whose results the state remembers."""
        seen = {level.witness.task: level.witness for level in self.levels if level.witness}
        for task, new, receipt in self._results(iter(seen), any_shape=True):
            if (shape := np.shape(new.mean)) != self.shape():
                raise witness.another_model(
                    source, f"its values had the shape {self.shape()}, not {shape}"
                )
            seen[task].require_same(new.moments, receipt, source)

    def batch_size(self, level: int) -> int:
        """A sample's memory is taken to be what it draws on level 0, and to grow with its cost."""
        costs = self.costs(level + 1)
        inputs = max(self._level(0).size, _LEAST_SIZE) * (costs[level] / costs[0])
        affordable = _BATCH_NUMBERS / max(inputs, _COPIES * self._components())
        return self.batch or int(np.clip(affordable, 1, limits.LARGEST_BATCH))

    def _components(self) -> int:
        return int(np.prod(self.shape() or ()))

    def _level(self, level: int) -> Level:
        return self.levels[level] if level < len(self.levels) else Level()

    def _results(
        self, tasks: Iterator[Task], any_shape: bool = False
    ) -> Iterator[tuple[Task, Level, Receipt]]:
        shape = None if any_shape else self.shape()
        calls = ((task, shape, *self._extras(task[0])) for task in tasks)
        for call, new, receipt in in_order(self.job, calls, self.executor, 3 * self._components()):
            yield call[0], new, receipt

    # What follows is particular to independent samples.

    def _first_order(self, target: int) -> Order:
        size = min(_FIRST_BATCH, self.batch_size(0), target)
        return Order(0, size, size)

    def _order(self, level: int, stop: int, piece: int) -> Order:
        return Order(level, stop, min(self.batch_size(level), piece))

    def _tasks(self, order: Order, known: Level) -> Iterator[Task]:
        level, stop, size = order
        return ((level, k, min(size, stop - k)) for k in range(known.moments.count, stop, size))

    def _extras(self, level: int) -> tuple[Any, ...]:
        return ()

    def _merged(self, old: Level, task: Task, new: Level) -> Level:
        return replace(old, moments=old.moments + new.moments)

    @staticmethod
    def _work(model: Model, entropy: Entropy, task: Task, shape: Shape | None, *_: Any) -> Any:
        level, start, n = task
        rng = stream(entropy, level, start)
        moments = moments_of(evaluate(model, level, n, rng, shape))
        return Level(moments), Receipt(drawn=rng.drawn())
