"""The user's model: its costs, and one checked call of it."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uqlib._inputs import Array, Shape, as_number, as_output
from uqlib.montecarlo.running.streams import Entropy, Stream, reproducible, stream

Model = Callable[[int, int, np.random.Generator], tuple[ArrayLike, ArrayLike | None]]
Cost = Callable[[int], float]


class MultilevelModel:
    """A function model(level, n, rng), with the cost and refinement that apply to it."""

    first_batch = 4  # It is small, because nothing is yet known about the size of a sample.

    def __init__(self, function: Any, cost: Cost | None, refinement: float | None) -> None:
        if isinstance(function, type) or not callable(function):
            raise TypeError(
                "model must be a function model(level, n, rng), or an object such as "
                f"uq.models.Wire(), got {function!r}."
            )
        if refinement is None:
            refinement = getattr(function, "refinement", 2)
        if cost is None:
            cost = getattr(function, "cost", None)
        if cost is not None and not callable(cost):
            raise TypeError(f"cost must be a function of the level, got {cost!r}.")
        self.function = function
        self.refinement = as_number(refinement, "refinement", above=1)
        self._cost = cost
        self._known_costs: list[float] = []

    def __getstate__(self) -> dict[str, Any]:
        """A worker needs only the function, and the user's cost may not be able to travel."""
        return {"function": self.function}

    def costs(self, count: int) -> Array:
        """The cost of a sample on each of the first `count` levels."""
        for level in range(len(self._known_costs), count):
            cost = self._cost(level) if self._cost else self.refinement**level
            self._known_costs.append(as_number(cost, f"cost({level})", above=0))
        return np.array(self._known_costs[:count])

    def stream(self, entropy: Entropy, level: int, first: int) -> Stream:
        """The generator for the batch that begins with this sample."""
        return stream(entropy, level, first)

    def sample(
        self, level: int, n: int, rng: Stream, shape: Shape | None
    ) -> tuple[Array, Array | None]:
        """The fine and coarse values of n samples. Each has this shape, if one is given."""
        with reproducible("model", rng, level=level, n=n):
            pair = self.function(level, n, rng)
            is_pair = isinstance(pair, tuple | list) and len(pair) == 2
            if not is_pair and np.shape(pair)[:2] != (2, n):
                raise ValueError(
                    f"On level {level} the model must return the pair (fine, coarse), got one "
                    f"{type(pair).__name__}. On level 0, coarse is ignored and may be None."
                )
            fine = _as_samples(pair[0], f"The model's fine output on level {level}", n, shape)
            if level == 0:
                return fine, None
            name = f"The model's coarse output on level {level}"
            return fine, _as_samples(pair[1], name, n, fine.shape[1:])


class PlainModel(MultilevelModel):
    """A function sample(n, rng), as a model that has only level 0."""

    first_batch = 8

    def __init__(self, function: Any) -> None:
        if not callable(function):
            kind = type(function).__name__
            raise TypeError(f"sample must be a function sample(n, rng), got a {kind}.")
        super().__init__(function, cost=lambda level: 1, refinement=2)

    def stream(self, entropy: Entropy, level: int, first: int) -> Stream:
        return stream(entropy, first)

    def sample(self, level: int, n: int, rng: Stream, shape: Shape | None) -> tuple[Array, None]:
        with reproducible("sample", rng, n=n):
            return _as_samples(self.function(n, rng), "The output of sample", n, shape), None


def _as_samples(values: Any, name: str, n: int, shape: Shape | None) -> Array:
    return as_output(
        values,
        name,
        [(n, ...) if shape is None else (n, *shape)],
        "Return one value for each of the n samples, along the leading axis, and always of one "
        "shape: interpolate a field to fixed points.",
        if_not_finite="Dropping those samples would bias the mean, so fix or refine the solver.",
    )
