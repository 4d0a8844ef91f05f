"""Closed forms on an interval: Brownian motion, the bridge and the exponential kernel.

For the exponential kernel, see Ghanem and Spanos (1991).
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize.elementwise import find_root

from uqlib._inputs import Array
from uqlib.fields.kl.modes import MOST_MODES, Modes
from uqlib.kernels.base import Kernel
from uqlib.kernels.combined import unscaled
from uqlib.kernels.processes import BrownianBridge, BrownianMotion
from uqlib.kernels.stationary import exponential_length


def has_closed_form(kernel: Kernel, low: float, high: float) -> bool:
    """Whether `Analytic` knows this kernel on the interval (low, high)."""
    kernel = unscaled(kernel)[0]
    return low < high and (
        exponential_length(kernel) is not None
        or (isinstance(kernel, BrownianMotion) and low == 0)
        or (isinstance(kernel, BrownianBridge) and (low, high) == (0, 1))
    )


def exponential_frequencies(length: float, width: float, count: int) -> Array:
    """The roots w_j of w width = (j - 1) pi + 2 arccot(length w), for j = 1, ..., count."""

    def mismatch(excess: Array, turns: Array) -> Array:
        return excess - 2 * np.arctan2(width, length * (turns + excess))

    turns = np.pi * np.arange(count)
    return (turns + find_root(mismatch, (0.0, np.pi), args=(turns,)).x) / width


@dataclass
class Analytic:
    """In all three cases a mode is amplitude * sin(frequency * (x - low) + phase)."""

    kernel: Kernel
    low: float
    high: float

    def __post_init__(self) -> None:
        self.method, self.size = "analytic", MOST_MODES
        # Each variance is at most quadratic in x, so Simpson's rule is exact.
        x = np.linspace([self.low], [self.high], 3)
        self.trace = float((self.high - self.low) * self.kernel.paired(x, x) @ [1, 4, 1] / 6)

    def check_resolution(self) -> None:
        """A closed form has no nodes that could be too far apart."""

    def solve(self, count: int) -> Modes:
        width = self.high - self.low
        if length := exponential_length(self.kernel):
            frequency = exponential_frequencies(length, width, count)
            spectrum = 2 * length / (1 + (length * frequency) ** 2)
            values = self.trace / width * spectrum
            phase, amplitude = np.arctan(length * frequency), np.sqrt(2 / (width + spectrum))
        else:
            family, factor = unscaled(self.kernel)
            offset = 0.5 if isinstance(family, BrownianMotion) else 1.0
            frequency = (np.arange(count) + offset) * np.pi / width
            values = factor / frequency**2
            phase, amplitude = np.zeros(count), np.full(count, np.sqrt(2 / width))
        return Modes(values, np.array([amplitude, frequency, phase]), self.evaluate)

    def evaluate(self, modes: Modes, points: Array) -> Array:
        amplitude, frequency, phase = modes.columns
        nearest = points.clip(self.low, self.high)
        functions = amplitude * np.sin(frequency * (nearest - self.low) + phase)
        # These processes are Markov, so outside the interval a mode follows the kernel from the
        # nearer end.
        outside = (points != nearest)[:, 0]
        if outside.any():
            x, end = points[outside], nearest[outside]
            decay = self.kernel.paired(x, end) / self.kernel.paired(end, end)
            functions[outside] *= decay[:, None]
        return functions
