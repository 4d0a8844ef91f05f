"""Is the error what was asked for, and at what cost? Run `python -m benchmarks.calibration`."""

import argparse
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import uqlib as uq
from tests.montecarlo.error_bounds import root_mean_square
from tests.montecarlo.known_models import KNOWN, calibrate


def entry(errors: np.ndarray, cost: float) -> str:
    return f"{root_mean_square(errors):.2f} {np.abs(errors).max():4.1f} {cost:5.2f}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--estimator", choices=["mlmc", "mlqmc"], default="mlmc")
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    print(
        "For each rmse: true RMSE / rmse, the worst error / rmse, and mean cost / MLMC's best cost"
    )
    with ProcessPoolExecutor(options.workers) as pool:
        estimator = getattr(uq, options.estimator)
        rows = {
            name: {e: pool.submit(calibrate, estimator, name, e, options.seeds) for e in tolerances}
            for name, (_, _, tolerances) in KNOWN.items()
        }
        for name, row in rows.items():
            cells = [f"{e:.1e}: {entry(*future.result())}" for e, future in row.items()]
            print(f"{name:28}", " | ".join(cells), flush=True)
