"""Independent random streams, which can say whether a model really used them."""

import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from uqlib._inputs import Seed, as_generator

Entropy = tuple[int, ...]


class Stream(np.random.Generator):
    """A generator that can say how much was drawn from it."""

    def __init__(self, bits: np.random.BitGenerator) -> None:
        super().__init__(bits)
        self._start = self._counter()
        self._passed_on = False
        self.recipe: Callable[[], str] = str  # code that makes this generator afresh

    def _counter(self) -> int:
        return int(self.bit_generator.state["state"]["state"][3])  # SFC64 counts its outputs

    def drawn(self) -> int:
        """About how many numbers were drawn. A copy or a child counts as one."""
        return self._counter() - self._start + self._passed_on

    def spawn(self, n_children: int) -> list[np.random.Generator]:
        self._passed_on = True
        return [self._relative(bits) for bits in self.bit_generator.spawn(n_children)]

    def _relative(self, bits: np.random.BitGenerator) -> np.random.Generator:
        return np.random.Generator(bits)

    def __reduce__(self) -> Any:
        self._passed_on = True
        return np.random.Generator, (self.bit_generator,)


def entropy_of(rng: Seed) -> Entropy:
    """The root of a run's random streams."""
    return tuple(as_generator(rng).integers(2**32, size=4).tolist())


def is_repeatable(rng: Seed) -> bool:
    """Whether running the user's code again must give the same seed.

    It need not for None, or for a generator that is unseeded or has already been used.
    """
    bits: Any = getattr(rng, "bit_generator", rng)
    if not isinstance(bits, np.random.BitGenerator):
        return rng is not None
    sequence: Any = bits.seed_seq
    seed = getattr(sequence, "entropy", None)
    # NumPy takes 128 bits from the system where no seed is given, and few people type as many.
    if seed is None or (isinstance(seed, int) and seed > 2**96):
        return False
    return pickle.dumps(type(bits)(sequence).state) == pickle.dumps(bits.state)


def stream(entropy: Entropy, *key: int) -> Stream:
    """An independent generator for each key, whichever worker asks for it."""
    rng = Stream(np.random.SFC64(np.random.SeedSequence(entropy, spawn_key=key)))
    rng.recipe = lambda: (
        f"np.random.Generator(np.random.SFC64(np.random.SeedSequence({entropy}, spawn_key={key})))"
    )
    return rng


@contextmanager
def reproducible(function: str, rng: Stream, **arguments: int) -> Iterator[None]:
    """If a call of the user's function fails, say how to make that call again."""
    try:
        yield
    except Exception as error:
        named = ", ".join(f"{name}={value}" for name, value in arguments.items())
        error.add_note(
            f"It was called as {function}({named}, rng). To make that very call again, run\n\n"
            f"    {function}({', '.join(map(str, arguments.values()))}, {rng.recipe()})\n\n"
            "A resumed run meets the same input, so fix the model to handle it first. Do not drop "
            "or redraw the samples that fail, because that biases the mean."
        )
        raise


def global_state() -> bytes:
    """The state behind `np.random.rand` and similar functions, to see whether it has moved."""
    return pickle.dumps(np.random.get_state(legacy=False))  # noqa: NPY002
