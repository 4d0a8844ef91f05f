"""How often do checks object to sound data? Run `python -m benchmarks.false_alarms`."""

import argparse
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

import uqlib as uq
from tests.sound_data import DESIGNS, solid, survey
from uqlib.geometry.domain import simplex_mesh

Generator = np.random.Generator


def fit_a_design(name: str, rng: Generator) -> None:
    basis, x = DESIGNS[name](rng)
    uq.regress(x, basis(x)[:, :3].sum(axis=1), basis, sparse=True)


def krige(rng: Generator) -> None:
    kernel, stations, values = survey(rng)
    uq.condition(kernel, stations, values, 0.1, where=stations)


def krige_through_the_origin(rng: Generator) -> None:
    kernel, stations, values = survey(rng)
    height = 1 + stations[:, 0]
    uq.condition(kernel, stations, values + 9 * height, 0.1, (height, height), where=stations)


def extend_chains(rng: Generator) -> None:
    kernel, stations, values = survey(rng)
    prior = uq.gaussian_field(kernel, stations[:5])

    def log_likelihood(fields: np.ndarray) -> np.ndarray:
        return -((fields[:, 0] - values[0]) ** 2) / kernel.variance

    uq.pcn(prior, log_likelihood, 300, resume=uq.pcn(prior, log_likelihood, 250, rng))


CHECKS: dict[str, Callable[[Generator], object]] = {
    **{f"regress: {name}": partial(fit_a_design, name) for name in DESIGNS},
    "condition: a known mean": krige,
    "condition: a trend with no constant": krige_through_the_origin,
    "variogram: stray points": lambda rng: uq.variogram(*survey(rng)[1:], [0, 2]),
    "bare points: a tilted solid": lambda rng: simplex_mesh(solid(rng)),
    "pcn: R-hat and resuming": extend_chains,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1000)
    seeds = parser.parse_args().seeds
    warnings.simplefilter("error")
    for name, check in CHECKS.items():
        alarms = []
        for seed in range(seeds):
            try:
                check(np.random.default_rng(seed))
            except (UserWarning, ValueError) as alarm:
                alarms.append(str(alarm)[:100])
        print(f"{name:36} {len(alarms):4} of {seeds}", *alarms[:1], flush=True)
