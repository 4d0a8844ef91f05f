"""Take samples of a model's levels on Sobol points, in replicates."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from uqlib._inputs import Array
from uqlib.montecarlo.levels import CORRECTION, FINE, Level, Model, Shape, evaluate, moments_of
from uqlib.montecarlo.limits import power_of_two
from uqlib.montecarlo.sampler import Order, Sampler, Task
from uqlib.montecarlo.scramble import REPLICATES, sobol_points
from uqlib.montecarlo.sobol import Feed, Plan, QuasiGenerator, coordinates, plan_code, plan_of
from uqlib.montecarlo.streams import Entropy, Receipt, stream


def generator(entropy: Entropy, task: Task, plan: Plan) -> QuasiGenerator:
    """For a task (level, first replicate, replicates, first point, points of each)."""
    level, replicate, together, first, each = task
    which, dim = slice(replicate, replicate + together), max(coordinates(plan), 1)
    feed = Feed(plan, sobol_points(entropy, level, dim, which, first, each))
    rng = QuasiGenerator(stream(entropy, level, replicate, first).bit_generator, feed)
    rng.recipe = lambda: (
        f"uq.montecarlo.sobol_sampler.generator({entropy}, {task}, {plan_code(plan)})"
    )
    return rng


class SobolSampler(Sampler):
    """Extends every replicate of a level by the same stretch of its own sequence."""

    pieces = REPLICATES  # rounds are many and small, and a finer cut would split the replicates

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.plans: dict[int, Plan] = {}

    def _first_order(self, target: int) -> Order:
        return Order(0, REPLICATES, min(power_of_two(self.batch_size(0)), 4))

    def _order(self, level: int, stop: int, piece: int) -> Order:
        return Order(level, stop, power_of_two(min(self.batch_size(level), 2 * piece - 1)))

    def _tasks(self, order: Order, known: Level) -> Iterator[Task]:
        done = known.waiting.moments.count if known.waiting else 0
        start, stop = known.moments.count // REPLICATES, order.stop // REPLICATES
        for first, each in _stretches(start, stop, order.size):
            together = min(order.size // each, REPLICATES)  # short stretches share one call
            every = range(0, REPLICATES, together)
            skipped, done = (
                min(done // (together * each), len(every)),
                max(done - REPLICATES * each, 0),
            )
            yield from (
                (order.level, r, together, first, each) for r in islice(every, skipped, None)
            )

    def _extras(self, level: int) -> tuple[Any, ...]:
        if level not in self.plans:
            self.plans[level] = self._plan(level)
        return (self.plans[level],)

    def _merged(self, old: Level, task: Task, new: Level) -> Level:
        level, replicate, together, first, each = task
        blank = np.zeros((REPLICATES, *np.shape(new.mean)))
        waiting = old.waiting or Level(
            replicates=blank if old.replicates is None else old.replicates
        )
        means, rows = np.array(waiting.replicates), slice(replicate, replicate + together)
        means[rows] += (new.replicates - means[rows]) * (each / (first + each))
        waiting = Level(waiting.moments + new.moments, means)
        stop = next(order.stop for order in self.state.orders if order.level == level)
        if old.moments.count + waiting.moments.count < stop:
            return replace(old, waiting=waiting)
        return replace(old, moments=old.moments + waiting.moments, replicates=means, waiting=None)

    def _plan(self, level: int) -> Plan:
        """What the model draws, provided that each sample uses only its own point."""
        probes = [self._probe(level, [], np.empty((n, 0)))[0] for n in (2, 3)]
        plan = plan_of(probes[0].shapes, probes[1].shapes)
        # Changing the middle of three points must leave the other two samples alone.
        points = stream(self.state.entropy, level).random((4, coordinates(plan)))
        one, other = (self._probe(level, plan, points[[0, k, 2]])[1][[0, 2]] for k in (1, 3))
        return plan if np.allclose(one, other, rtol=1e-9, atol=0) else []

    def _probe(self, level: int, plan: Plan, points: Array) -> tuple[Feed, Array]:
        spare = stream(self.state.entropy)
        rng = QuasiGenerator(spare.bit_generator, Feed(plan, points))
        rng.recipe = (
            spare.recipe
            if not plan
            else lambda: (
                f"uq.montecarlo.sobol.QuasiGenerator({spare.recipe()}.bit_generator, "
                f"uq.montecarlo.sobol.Feed({plan_code(plan)}, np.array({points.tolist()})))"
            )
        )
        return rng.feed, evaluate(
            self.model, level, len(points), rng, self.shape() if level else None
        )[:, FINE]

    @staticmethod
    def _work(model: Model, entropy: Entropy, task: Task, shape: Shape | None, *plan: Any) -> Any:
        (level, _, together, _, each), rng = task, generator(entropy, task, *plan)
        values = evaluate(model, level, together * each, rng, shape)
        corrections = values[:, CORRECTION].reshape(together, each, *values.shape[2:])
        # Measured from one of them, equal values have exactly equal means.
        means = corrections[0, 0] + (corrections - corrections[0, 0]).mean(axis=1)
        receipt = Receipt(drawn=rng.drawn() + rng.feed.served, off_points=rng.feed.strayed)
        return Level(moments_of(values), means), receipt


def _stretches(start: int, stop: int, longest: int) -> Iterator[tuple[int, int]]:
    """The first point and the length of blocks that each begin at a multiple of their length."""
    while start < stop:
        length = min(longest, power_of_two(stop - start), start & -start or longest)
        yield start, length
        start += length
