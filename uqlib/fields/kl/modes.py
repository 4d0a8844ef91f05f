"""What every solver of the eigenvalue problem delivers, and where to truncate it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from uqlib._inputs import Array, as_count, as_number
from uqlib._resources import progress
from uqlib.kernels.base import Kernel

MOST_MODES = 2**20
# The trace and the sum of all computed eigenvalues agree to about this, relatively.
_ROUNDING = 1e-13


@dataclass(frozen=True)
class Modes:
    """Leading eigenpairs. Column j of `columns` is what `evaluate` needs to know of mode j."""

    values: Array
    columns: NDArray[Any]
    evaluate: Callable[["Modes", Array], Array]
    residuals: Array | None = None  # bounds on the norms of C φ - λ φ, if beyond rounding

    @property
    def captured(self) -> Array:
        """The variance along each mode is at least this."""
        if self.residuals is None:
            return self.values
        return self.values - self.residuals[: len(self.values)]

    def __call__(self, points: Array) -> Array:
        return self.evaluate(self, points)

    def first(self, count: int) -> "Modes":
        return replace(self, values=self.values[:count], columns=self.columns[:, :count].copy())


@dataclass(frozen=True, repr=False)
class MercerKernel(Kernel):
    """The covariance that has these modes and no others."""

    modes: Modes

    def check_points(self, points: Array) -> None:
        """Modes have values everywhere."""

    def matrix(self, x: Array, y: Array) -> Array:
        return (self.modes(x) * self.modes.values) @ self.modes(y).T

    def paired(self, x: Array, y: Array) -> Array:
        return (self.modes(x) * self.modes(y)) @ self.modes.values

    def __repr__(self) -> str:
        return f"a sum of {len(self.modes.values)} modes"


class Eigenproblem(Protocol):
    """The covariance operator on a domain, with a method for its eigenpairs."""

    method: str
    trace: float  # the integral of the variance over the domain
    size: int  # how many modes the method can deliver

    def solve(self, count: int) -> Modes:
        """The leading `count` modes, or more if they come at no extra cost."""
        ...

    def check_resolution(self) -> None:
        """Warn if the method's nodes are too far apart for the kernel."""


def truncation(modes: int | None, tol: float | None) -> Callable[[Eigenproblem], Modes]:
    """The user's rule for how many modes to keep, checked before any work is done."""
    if (modes is None) == (tol is None):
        raise ValueError(
            f"Give exactly one of modes and tol, got modes={modes} and tol={tol}. For example, "
            "modes=20 keeps 20 modes, and tol=0.05 keeps 95% of the variance."
        )
    if tol is None:
        return partial(_by_count, count=as_count(modes, "modes"))
    return partial(_by_tolerance_shown, tol=as_number(tol, "tol", above=0, below=1))


def _by_count(problem: Eigenproblem, count: int) -> Modes:
    if count > problem.size:
        raise ValueError(
            f"modes={count}, but method '{problem.method}' has only {problem.size} here. "
            f"Ask for fewer{_or_refine(problem)}."
        )
    return problem.solve(count).first(count)


def _by_tolerance(problem: Eigenproblem, tol: float, report: Callable[[int, float], None]) -> Modes:
    """The fewest modes that leave out at most the fraction `tol` of the trace."""
    count = 32
    while True:
        modes = problem.solve(min(count, problem.size))
        left_out = 1 - np.cumsum(modes.captured) / problem.trace
        enough = left_out <= max(tol, _ROUNDING)
        if enough.any():
            return modes.first(int(enough.argmax()) + 1)
        found = len(modes.values)
        if found >= problem.size:
            raise ValueError(
                f"tol={tol:g} is out of reach: all {found} modes of method '{problem.method}' "
                f"leave out {left_out[-1]:.3g} of the variance. Raise tol{_or_refine(problem)}."
            )
        report(found, left_out[-1])
        count = 2 * found


def _by_tolerance_shown(problem: Eigenproblem, tol: float) -> Modes:
    def report(found: int, left_out: float) -> None:
        bar.set_postfix_str(f"{left_out:.3g} of the variance left out", refresh=False)
        bar.update(found - bar.n)

    with progress("Modes found") as bar:
        return _by_tolerance(problem, tol, report)


def _or_refine(problem: Eigenproblem) -> str:
    if problem.method == "samples":
        return ", or use more samples"
    return "" if problem.size == MOST_MODES else ", or use more points or a higher degree"
