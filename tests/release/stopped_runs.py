"""Runs for a release to finish, or to break off, and what it stored of each."""

import pickle
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import uqlib as uq

RMSE = {"mlmc": 2e-2, "mlqmc": 4e-3}
# The call of the model that is interrupted. These fall before any sample, in the first batches, in
# the pilot, and in later rounds. No call has the number 0, so that run finishes.
STOPS = [1, 7, 18, 45, 70, 0]
CASES = list(product(RMSE, [(), (2,)], STOPS))


@dataclass
class Model:
    """Values of this shape, whose mean tends to zero."""

    shape: tuple
    shift: float = 0.0
    stop_at: int = 0
    calls: int = 0

    def __call__(self, level, n, rng):
        self.calls += 1
        if self.calls == self.stop_at:
            raise KeyboardInterrupt
        z = rng.standard_normal((n, *self.shape))
        return [z + (self.shift + 1 + z**2) / 4.0**k for k in (level, level - 1)]


def stored(method, shape, stop):
    """The checkpoint's bytes, the pickled result, and that result's samples and means."""
    with TemporaryDirectory() as folder:
        path, model = Path(folder, "run.npz"), Model(shape, stop_at=stop)
        try:
            result = getattr(uq, method)(model, RMSE[method], rng=3, checkpoint=path)
        except KeyboardInterrupt as error:
            result = error.partial
        assert result.converged == (stop == 0)
        return path.read_bytes(), pickle.dumps(result), result.samples, np.array(result.means)


def record():
    return {case: stored(*case) for case in CASES}
