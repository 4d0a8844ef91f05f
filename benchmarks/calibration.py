"""Is the error what was asked for, and at what cost? Run `python -m benchmarks.calibration`."""

import argparse
import re
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import uqlib as uq
from tests.montecarlo.error_bounds import root_mean_square
from tests.montecarlo.known_models import KNOWN, calibrate, in_rounds


def entry(method: str, name: str, rmse: float, seeds: int) -> str:
    rounds: list[list[object]] = [[] for _ in range(seeds)]

    def from_samples(model: object, rmse: float, rng: int) -> uq.MultilevelResult:
        return in_rounds(model, rmse, rng, rounds[rng])

    estimator = from_samples if method == "mlmc_from_samples" else getattr(uq, method)
    errors, cost = calibrate(estimator, name, rmse, seeds)
    text = f"{rmse:.1e}: {root_mean_square(errors):.2f} {np.abs(errors).max():4.1f} {cost:5.2f}"
    return f"{text} {np.median(list(map(len, rounds))):2.0f}" if any(rounds) else text


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200)
    methods = ["mlmc", "mlqmc", "mlmc_from_samples"]
    parser.add_argument("--estimator", choices=methods, default="mlmc")
    parser.add_argument("--models", default="", help="a pattern that their names must contain")
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    print(
        "For each rmse: true RMSE / rmse, the worst error / rmse, mean cost / MLMC's best cost, "
        "and for mlmc_from_samples the median number of rounds"
    )
    with ProcessPoolExecutor(options.workers) as pool:
        rows = {
            name: [
                pool.submit(entry, options.estimator, name, e, options.seeds) for e in tolerances
            ]
            for name, (_, _, tolerances) in KNOWN.items()
            if re.search(options.models, name)
        }
        for name, row in rows.items():
            print(f"{name:28}", " | ".join(future.result() for future in row), flush=True)
