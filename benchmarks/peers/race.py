"""Time several libraries on one task, in turn, and check what each of them computed."""

import multiprocessing
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field
from time import perf_counter
from typing import Any

import numpy as np
from scipy.special import ndtri

from benchmarks.memory import peak_gigabytes

ROUNDS = 5
# The first try after a pause also pays to get memory back from a virtual machine's host.
TRIES, SECONDS_FOR_TRIES = 3, 12
Run = Callable[[int], Any]  # from a seed to a batch of results
Entry = Callable[[], Run]  # the set-up, which is not timed and imports only its own library
Verdict = tuple[bool, str]


@dataclass(frozen=True)
class Race:
    """A task. `errors` turns a batch into a row of deviations from the truth for each result."""

    title: str
    ours: Entry
    peers: dict[str, Entry]
    target: float  # over the fastest of `peers`
    errors: Callable[[Any], np.ndarray]
    judge: Callable[[np.ndarray], Verdict]
    listed: dict[str, Entry] = field(default_factory=dict)
    # These replace `errors` for an entry whose method has another law, and so another spread.
    own_errors: dict[str, Callable[[Any], np.ndarray]] = field(default_factory=dict)


@dataclass(frozen=True)
class Forecast:
    """What a run returns in place of results, if it would take too long to finish."""

    seconds: float


@dataclass(frozen=True)
class Score:
    seconds: float  # for one result, the median over the rounds of each one's quickest try
    gigabytes: float
    verdict: Verdict


def within(tolerance: float, errors: np.ndarray) -> Verdict:
    """For results that involve no chance."""
    worst = np.abs(errors).max()
    return bool(worst <= tolerance), f"error {worst:.0e}"


def unbiased(errors: np.ndarray) -> Verdict:
    """For random results, whose errors are in units of their exact standard deviations."""
    mean, worst = np.abs(errors.mean(axis=0)).max() * np.sqrt(len(errors)), np.abs(errors).max()
    # A column's mean is beyond this normal quantile once in 10,000 times. A single error is beyond
    # 10 no more often, even if it is as skewed as the square of a normal value.
    right = mean < ndtri(1 - 5e-5) and worst < 10
    return bool(right), f"{mean:.1f} standard errors off, the worst result {worst:.1f}"


def run_race(race: Race) -> dict[str, Score]:
    """Each entry has a process of its own, and they take turns, so all meet the same noise."""
    entries = {"uqlib": race.ours} | race.peers | race.listed
    laps: dict[str, list[Any]] = {name: [] for name in entries}
    with ExitStack() as stack:
        fresh = multiprocessing.get_context("spawn")
        pools = {name: stack.enter_context(ProcessPoolExecutor(1, fresh)) for name in entries}
        for seed in range(ROUNDS):
            for name, pool in pools.items():
                measure = race.own_errors.get(name, race.errors)
                laps[name].append(pool.submit(_lap, entries[name], measure, seed).result())
    scores = {}
    for name, rounds in laps.items():
        seconds, peaks, errors = zip(*rounds, strict=True)
        verdict = (
            (True, "not run to the end") if errors[0] is None else race.judge(np.vstack(errors))
        )
        # The first peak comes before any checking, which takes memory of its own.
        scores[name] = Score(float(np.median(seconds)), peaks[0], verdict)
    return scores


_prepared: list[Run] = []


def _lap(entry: Entry, errors: Callable[[Any], np.ndarray], seed: int) -> tuple[Any, ...]:
    if not _prepared:
        _prepared.append(entry())
    times: list[float] = []
    while len(times) < TRIES and sum(times) < SECONDS_FOR_TRIES:
        results = None  # or two batches would count towards the peak
        start = perf_counter()
        results = _prepared[0](seed)
        times.append(perf_counter() - start)
        if isinstance(results, Forecast):
            return results.seconds, peak_gigabytes(), None
    assert results is not None
    return min(times) / len(results), peak_gigabytes(), errors(results)
