"""Feed Sobol points to a model that believes it is drawing random numbers."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import numpy as np
from scipy.special import ndtri

from uqlib._inputs import Array, Shape
from uqlib.montecarlo.running.streams import Stream

# For each call that a model makes: which axis counts samples, if any, and the shape of the others.
Layout = list[tuple[int, Shape] | None]

# Later coordinates of a Sobol point are no better than random, and cost time to scramble.
MOST_COORDINATES = 256


@dataclass
class Feed:
    """The points of one call of a model, one row for each sample, and who has had which columns."""

    layout: Layout
    points: Array
    shapes: list[Shape] = field(default_factory=list)  # of the draws so far
    strayed: bool = False
    served: int = 0  # numbers
    _given: dict[tuple[int, Shape], Array] = field(default_factory=dict)

    def step(self, shape: Shape) -> tuple[int, Shape] | None:
        """Note a draw, and return its entry in the layout if it has the shape that was expected."""
        step = self.layout[len(self.shapes)] if len(self.shapes) < len(self.layout) else None
        self.shapes.append(shape)
        if step and shape != (*step[1][: step[0]], len(self.points), *step[1][step[0] :]):
            self.strayed |= not self._given  # the first inputs matter most
            return None
        return step

    def columns(self, state: int, shape: Shape) -> Array:
        """The next unused columns, or the same again for a generator in the same state."""
        if (state, shape) not in self._given:
            self._given[state, shape], self.points = np.hsplit(self.points, [math.prod(shape)])
        self.served += self._given[state, shape].size
        return self._given[state, shape]

    def __deepcopy__(self, memo: Any) -> "Feed":
        return self  # a generator's copies share it


class QuasiGenerator(Stream):
    """Its uniform and normal draws come from a feed of points, as do its children's and copies'.

    Other draws, and any that stray from the layout, are pseudo-random. A sample has the right law
    provided that it uses only its own slice of each draw.
    """

    def __init__(self, bits: np.random.BitGenerator, feed: Feed) -> None:
        super().__init__(bits)
        self.feed = feed

    def _relative(self, bits: np.random.BitGenerator) -> np.random.Generator:
        return QuasiGenerator(bits, self.feed)

    def __reduce__(self) -> Any:
        self._passed_on = True
        return QuasiGenerator, (self.bit_generator, self.feed)

    def _draw(self, size: Any, from_uniform: Callable[[Array], Array], fresh: Any) -> Any:
        step = self.feed.step(() if size is None else tuple(np.atleast_1d(size).tolist()))
        if step is None:
            return fresh(size)
        axis, rest = step
        n = len(self.feed.points)
        # One raw number tells the generator's state, and moves it on as a real draw would.
        taken = self.feed.columns(self.bit_generator.random_raw(), rest)
        values = np.array(from_uniform(taken))
        more = math.prod(rest) - taken.shape[1]
        values = np.hstack([values, fresh((n, more))]) if more else values
        return np.moveaxis(values.reshape(n, *rest), 0, axis)

    def random(self, size: Any = None, *args: Any, **options: Any) -> Any:
        if args or options:
            return super().random(size, *args, **options)
        return self._draw(size, np.asarray, super().random)

    def standard_normal(self, size: Any = None, *args: Any, **options: Any) -> Any:
        if args or options:
            return super().standard_normal(size, *args, **options)
        return self._draw(size, ndtri, super().standard_normal)

    def uniform(self, low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Any:
        return low + np.subtract(high, low) * self.random(_size(size, low, high))

    def normal(self, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
        return loc + np.asarray(scale) * self.standard_normal(_size(size, loc, scale))


def normal_rows(rng: np.random.Generator, n: int, width: int) -> Callable[[slice], Array]:
    """Standard normal noise of shape (n, width), drawn a block of rows at a time and in order."""
    if not isinstance(rng, QuasiGenerator):
        return lambda rows: rng.standard_normal((rows.stop - rows.start, width))
    # Sobol points go only to a draw for all samples at once.
    leading = rng.standard_normal((n, min(width, MOST_COORDINATES)))
    rest = normal_rows(np.random.Generator(rng.bit_generator), n, width - leading.shape[1])
    return lambda rows: np.hstack([leading[rows], rest(rows)])


def _size(size: Any, *parameters: Any) -> Any:
    return (np.broadcast(*parameters).shape or None) if size is None else size


def layout_of(with_two: list[Shape], with_three: list[Shape]) -> Layout:
    """Compare a model's draws for two samples and for three, to see which axis counts them."""
    if len(with_two) != len(with_three):
        return []  # The model loops over its samples, so no draw covers them all.
    layout: Layout = []
    for two, three in zip(with_two, with_three, strict=True):
        axes = [k for k, pair in enumerate(zip(two, three, strict=False)) if pair[0] != pair[1]]
        if len(two) == len(three) and [(two[k], three[k]) for k in axes] == [(2, 3)]:
            layout.append((axes[0], two[: axes[0]] + two[axes[0] + 1 :]))
        else:
            layout.append(None)
    return layout


def layout_code(layout: Layout) -> str:
    """The layout as a short Python expression."""
    return " + ".join(f"[{step}] * {len(list(run))}" for step, run in groupby(layout)) or "[]"


def coordinates(layout: Layout) -> int:
    """How many numbers of each sample come from the Sobol point."""
    return min(sum(math.prod(step[1]) for step in layout if step), MOST_COORDINATES)
