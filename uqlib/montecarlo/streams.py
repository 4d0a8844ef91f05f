"""Independent random streams, and a record of whether a model really used them."""

import ctypes
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from uqlib._inputs import Seed, as_generator

Entropy = tuple[int, ...]

_TWISTER_BYTES = 4 * (624 + 1)  # the Mersenne Twister's words, and its place among them


class Stream(np.random.Generator):
    """A generator that can say how much was drawn from it."""

    def __init__(self, bits: np.random.BitGenerator) -> None:
        super().__init__(bits)
        self._start, self._passed_on = self._counter(), False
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
            "A resumed run meets the same input, so mend the model to handle it first. Do not drop "
            "or redraw the samples that fail, because that biases the mean."
        )
        raise


def global_state() -> object:
    """The state behind `np.random.rand` and its kin, to see whether it has moved."""
    bits = np.random.get_bit_generator()  # type: ignore[attr-defined]
    if isinstance(bits, np.random.MT19937):  # whose `state` takes as long as a cheap batch
        return ctypes.string_at(bits.ctypes.state_address, _TWISTER_BYTES)
    return repr(bits.state)


@dataclass(frozen=True)
class Receipt:
    """What some calls of a model took. Receipts add up."""

    calls: int = 0
    seconds: float = 0.0
    drawn: int = 0  # numbers, from the generator that the model was given
    global_here: int = 0  # calls that used NumPy's global state, in this process
    global_elsewhere: int = 0  # and in a worker's
    off_points: int = 0  # calls whose draws could not be taken from Sobol points

    def __add__(self, other: "Receipt") -> "Receipt":
        return Receipt(*(value + getattr(other, name) for name, value in vars(self).items()))

    @property
    def deterministic(self) -> bool:
        """Whether the model was called, and was never seen to use a random number."""
        return self.calls > 0 and not (self.drawn or self.global_here or self.global_elsewhere)

    def warn_of_other_sources(self, varied: Any, stacklevel: int) -> None:
        """Workers start from copies of any other generator, so their samples would repeat."""
        ignored = self.calls and not self.drawn and (varied or self.global_here)
        if ignored or self.global_elsewhere:
            source = "NumPy's global state" if self.drawn else "somewhere other than rng"
            warnings.warn(
                f"The model takes random numbers from {source}. The seed then does not fix the "
                "result, and worker processes repeat each other's samples, which makes the error "
                "bars false. Draw only from rng, as in rng.random(n) or "
                "law.rvs(n, random_state=rng).",
                stacklevel=stacklevel + 1,
            )
