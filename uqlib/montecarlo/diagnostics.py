"""A fixed number of samples on each level, to see whether a model suits MLMC."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from uqlib._inputs import Array, Seed, as_count
from uqlib._tables import Tabulated
from uqlib._warnings import warn
from uqlib.montecarlo.bias import decay_ratio
from uqlib.montecarlo.budget import MOST_SAMPLES
from uqlib.montecarlo.moments import ROUNDING
from uqlib.montecarlo.rare import pooled
from uqlib.montecarlo.result import largest
from uqlib.montecarlo.running.checkpoint import starting_state
from uqlib.montecarlo.running.model import Cost, Model, MultilevelModel
from uqlib.montecarlo.running.sampler import Sampler
from uqlib.montecarlo.statistics import Statistics

HIGH_KURTOSIS = 100
MISMATCH = 4  # standard errors


@dataclass(frozen=True, repr=False, eq=False)
class Diagnostics(Tabulated):
    r"""What :func:`mlmc_diagnostics` returns. :func:`uqlib.display.plot_diagnostics` draws it.

    If values are arrays, so is each level's entry below. The rates, the table and the plot then
    take each level's largest, and the kurtosis of the component whose correction varies most.

    Attributes
    ----------
    alpha, beta, gamma : float
        The orders of a correction's mean, variance and cost, fitted to the last four corrections.
        NaN if fewer than two of those are above rounding error.
    means, variances, kurtosis : (levels, ...) ndarray
        Of the corrections :math:`Q_l - Q_{l-1}`, with :math:`Q_{-1} = 0`.
    fine_means, fine_variances : (levels, ...) ndarray
        Of :math:`Q_l`.
    telescoping : (levels, ...) ndarray
        The gap between a level's coarse mean and the fine mean of the level below, in standard
        errors. It is zero on level 0.
    smallest_mismatch : (levels, ...) ndarray
        The gap, in the quantity's own units, that the check finds half of the time. A wrong
        coupling with a smaller gap will probably pass, and shift the estimate by that gap. So raise
        n until this is below the ``rmse`` that you need. The table shows it as "detects". It is
        NaN where the values have not varied.
    costs, seconds : (levels,) ndarray
        A sample's declared cost, and its measured time.
    samples : int
        The number on each level.
    refinement : float
        The factor between the levels' steps, which is the base of the rates.

    Examples
    --------
    >>> report = uq.mlmc_diagnostics(uq.models.Wire(terms=3), levels=6, n=1000, rng=0)
    >>> round(report.alpha), round(report.beta), round(report.gamma)
    (2, 4, 1)
    """

    alpha: float
    beta: float
    gamma: float
    means: Array
    variances: Array
    kurtosis: Array
    fine_means: Array
    fine_variances: Array
    telescoping: Array
    costs: Array
    seconds: Array
    samples: int
    refinement: float

    @property
    def mismatch(self) -> float:
        """The telescoping gap that is too large: 4, or more among many components."""
        return _among_components(MISMATCH, self.means)

    @property
    def smallest_mismatch(self) -> Array:
        # If the coupling is right, the coarse values vary as the fine ones of the level below do.
        gaps = self.mismatch * np.sqrt(2 * self.fine_variances[:-1] / self.samples)
        return np.concatenate([0 * self.fine_variances[:1], np.where(gaps > 0, gaps, np.nan)])

    def worst(self) -> "Diagnostics":
        """The same report with one number for each level, as the table and the plot show it."""
        names = "means", "variances", "fine_means", "fine_variances", "telescoping"
        numbers: Any = {name: largest(getattr(self, name)) for name in names}
        return replace(self, kurtosis=largest(self.kurtosis, by=self.variances), **numbers)

    def _summary(self) -> dict[str, object]:
        return {name: f"{getattr(self, name):z.2f}" for name in ("alpha", "beta", "gamma")}

    def _columns(self) -> dict[str, list[object]]:
        shown = self.worst()
        detects = [np.fmax.reduce(row, axis=None) for row in self.smallest_mismatch]
        return {
            "level": list(range(len(shown.means))),
            "mean": [f"{value:.2e}" for value in shown.means],
            "variance": [f"{value:.2e}" for value in shown.variances],
            "fine mean": list(shown.fine_means),
            "fine variance": [f"{value:.2e}" for value in shown.fine_variances],
            "kurtosis": [f"{value:.1f}" for value in shown.kurtosis],
            "telescoping": [f"{value:.1f}" for value in shown.telescoping],
            "detects": [f"{value:.1e}" for value in detects],
            "cost": list(shown.costs),
        }


def mlmc_diagnostics(
    model: Model,
    levels: int,
    n: int,
    rng: Seed = None,
    *,
    cost: Cost | None = None,
    executor: Executor | None = None,
    refinement: float | None = None,
    batch: int | None = None,
) -> Diagnostics:
    """Measure a model's rates, with n samples on each of the levels 0 to ``levels - 1``.

    It warns if a kurtosis is above 100, if the telescoping check is off by over 4 standard errors,
    or if the finest pair is barely correlated. The other arguments are as for :func:`mlmc`, and an
    exception's ``partial`` covers the levels that were sampled.

    For the theory behind these checks, see Giles (2015).

    Examples
    --------
    >>> report = uq.mlmc_diagnostics(uq.models.PredatorPrey(), levels=8, n=200, rng=0)
    >>> round(report.alpha), round(report.beta)
    (1, 2)
    """
    levels = as_count(levels, "levels", 2, 100)
    n = as_count(n, "n", minimum=2)
    hierarchy = MultilevelModel(model, cost, refinement)
    sampler = Sampler(hierarchy, starting_state(rng), batch, executor)
    total = n * hierarchy.costs(levels).sum()
    if total > MOST_SAMPLES * hierarchy.costs(1)[0]:
        raise ValueError(
            f"{n:,} samples on each of {levels} levels would cost {total:.2g}, which is beyond "
            "reach. Lower n or levels."
        )
    with sampler.running(partial_result=lambda: _report(sampler, n), resumable=False):
        statistics = sampler.extend(np.full(levels, float(n)), total)
    report = _report(sampler, n)
    for finding in _findings(report, random=not statistics.deterministic):
        warn(finding)
    return report


def _report(sampler: Sampler, n: int) -> Diagnostics:
    statistics = sampler.statistics()
    complete = tuple(level for level in statistics.levels if level.moments.count == n)
    levels = [level.moments.stacked() for level in complete]
    shape = sampler.state.shape or ()

    def of_each_level(name: str) -> Array:
        """A moment of the corrections, of the fine values and of the coarse values."""
        values = [getattr(level, name) for level in levels]
        return np.reshape(values, (-1, 3, *shape)).swapaxes(0, 1)

    means, fine_means, _ = of_each_level("mean")
    variances, fine_variances, _ = of_each_level("variance")
    costs = statistics.costs(len(levels))

    def order(values: Array) -> float:
        return -math.log(decay_ratio(largest(values)[1:], math.nan), statistics.refinement)

    # A correction that is only rounding error has no order.
    rounding = ROUNDING * np.sqrt(fine_means**2 + fine_variances)
    return Diagnostics(
        alpha=order(np.abs(means) * (np.abs(means) > rounding)),
        beta=order(variances * (variances > rounding**2)),
        gamma=order(1 / costs),
        means=means,
        variances=variances,
        kurtosis=of_each_level("kurtosis")[0],
        fine_means=fine_means,
        fine_variances=fine_variances,
        telescoping=telescoping_gaps(replace(statistics, levels=complete)).reshape(means.shape),
        costs=costs,
        seconds=np.array([sampler.seconds[level] / n for level in range(len(levels))]),
        samples=n,
        refinement=statistics.refinement,
    )


def telescoping_gaps(statistics: Statistics) -> Array:
    """The gap between each level's coarse mean and the fine mean below, in standard errors."""
    gaps = [np.zeros_like(level.correction.mean) for level in statistics.levels[:1]]
    for below, above in pairwise(statistics.levels):
        fine, coarse = below.moments.fine, above.moments.coarse
        assert coarse is not None
        # A few samples may all be equal, or hold one rare value, so the larger error counts.
        variance = pooled([fine, coarse]).squares / (fine.count + coarse.count - 2)
        if_alike = variance * (1 / fine.count + 1 / coarse.count)
        if_not = fine.variance / fine.count + coarse.variance / coarse.count
        noise = np.sqrt(np.maximum(if_alike, if_not))
        noise += 4 * np.spacing(np.abs(fine.mean)) + np.finfo(float).tiny ** 0.5
        gaps.append(np.abs(coarse.mean - fine.mean) / noise)
    return np.array(gaps)


def telescoping_warning(gaps: Array, threshold: float) -> str | None:
    """What to say if some gap is too large."""
    failed = np.flatnonzero(largest(gaps) > _among_components(threshold, gaps))
    if len(failed) == 0:
        return None
    level = failed[0]
    return (
        f"The telescoping check fails on level {level}: its coarse mean is "
        f"{np.max(gaps[level]):.1f} standard errors from the fine mean of level {level - 1}. The "
        "two must have the same law, or MLMC converges to a wrong value."
    )


def _among_components(threshold: float, table: Array) -> float:
    """A higher threshold, which chance passes as seldom in any of a table's components."""
    return -float(ndtri(ndtr(-threshold) / math.prod(table.shape[1:])))


def _findings(report: Diagnostics, random: bool) -> list[str]:
    findings = list(filter(None, [telescoping_warning(report.telescoping, MISMATCH)]))
    report = report.worst()
    if report.kurtosis.max() > HIGH_KURTOSIS:
        findings.append(
            f"The kurtosis is {report.kurtosis.max():.0f} on level {report.kurtosis.argmax()}: "
            "rare samples carry the variance, so its estimate is unreliable. Smooth the quantity, "
            "or take more samples."
        )
    if random and not report.fine_variances.any():
        findings.append(
            "No level's samples have varied, so the rates and variances say nothing of any rare "
            "event. Raise n, unless the quantity is constant."
        )
    if report.variances[-1] > report.fine_variances[-1] > 0:
        findings.append(
            f"On level {len(report.means) - 1} the correction varies more than the value itself. "
            "Compute fine and coarse from the same random inputs, or start from a finer level 0."
        )
    return findings
