"""Save a multilevel run to a file, so that the same call can go on from there.

The file is a NumPy archive, without pickles. Its entry "header" is JSON: the format's name and
version, and all of the state but the arrays. Level 0 has the entry "moments0", which stacks its
mean and three sums of powers, and with Sobol points "replicates0" too; and so on. Samples that wait
for the other replicates have the same entries, with "waiting" after the level's number.
"""

import json
import os
from dataclasses import asdict
from numbers import Integral
from pathlib import Path
from time import monotonic
from types import SimpleNamespace
from typing import Any

import numpy as np

from uqlib._inputs import Array, Seed
from uqlib.montecarlo.moments import Moments
from uqlib.montecarlo.running import released
from uqlib.montecarlo.running.batches import CallStats
from uqlib.montecarlo.running.state import PendingPoints, RunState
from uqlib.montecarlo.running.streams import entropy_of
from uqlib.montecarlo.statistics import LevelStatistics

FORMAT = "uqlib checkpoint"
VERSION = 1
SECONDS_BETWEEN_SAVES = 2.0
_WORK_PER_SAVE = 10  # The run works this many times as long as a save took, before the next.


class Checkpoint:
    """A file that is replaced whole, so that a kill at any moment leaves a sound one."""

    def __init__(self, path: str | os.PathLike[str], method: str) -> None:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"checkpoint must be a file's path, such as 'run.npz', got {path!r}.")
        # The model may change the working directory.
        self.path = Path(path).expanduser().resolve()
        self.method = method
        self._due = 0.0
        self.name = f"The checkpoint {self.path}"
        if self.path.is_dir() or not self.path.parent.is_dir():
            raise ValueError(f"checkpoint must be a file in a folder that exists, got {self.path}.")

    def load(self) -> RunState | None:
        """What the file holds, or None if there is no file."""
        if not self.path.exists():
            return None
        with self.path.open("rb") as file:
            try:
                with np.load(file, allow_pickle=False) as archive:
                    arrays = dict(archive)  # reading each checks its CRC
                header = json.loads(arrays["header"].item())
                version = header["version"]
                method = header["method"]
                if header["format"] == FORMAT and version == VERSION and method == self.method:
                    return _state(header, arrays)
                fault = f"has format version {version}, which needs a later uqlib"
                if version == VERSION:
                    fault = f"is from {method}, and this is {self.method}"
            except Exception as error:  # zipfile and NumPy have a dozen ways to say so
                fault = f"is damaged, or is no checkpoint ({type(error).__name__})"
        raise ValueError(
            f"{self.name} {fault}. It has been left as it is. Give another path, or move it away, "
            "to start afresh."
        )

    def is_due(self) -> bool:
        """Whether it is time for another save."""
        return monotonic() >= self._due

    def save(self, state: RunState) -> None:
        start = monotonic()
        arrays: dict[str, Any] = {}
        levels = range(max(len(state.levels), max(state.pending, default=-1) + 1))
        header = {
            "format": FORMAT,
            "version": VERSION,
            "method": self.method,
            "entropy": state.entropy,
            "orders": state.orders,
            "receipt": asdict(state.calls),
            "resumed": state.resumed,
            "levels": [_level_entry(state, level, arrays) for level in levels],
        }
        draft = self.path.with_name(f"{self.path.name}.partial")
        with draft.open("wb") as file:
            np.savez(file, header=json.dumps(header), **arrays)
            file.flush()
            os.fsync(file.fileno())  # or a power cut could leave the new name with no content
        draft.replace(self.path)
        now = monotonic()
        self._due = now + max(SECONDS_BETWEEN_SAVES, _WORK_PER_SAVE * (now - start))


def starting_state(
    rng: Seed, resumed: RunState | None = None, checkpoint: Checkpoint | None = None
) -> RunState:
    """What the checkpoint holds, or else the samples of an earlier run, or else nothing."""
    fresh = RunState(entropy_of(rng))
    state = resumed or fresh
    if checkpoint is None or (saved := checkpoint.load()) is None:
        return state
    # A generator, or None, is not expected to give the same seed twice.
    fixed = resumed is not None or isinstance(rng, Integral | np.random.SeedSequence)
    if fixed and saved.entropy != state.entropy:
        raise ValueError(
            f"{checkpoint.name} is from a run with another seed. Give each run a file of its own, "
            "or leave out rng and resume to go on with the one in this file."
        )
    return saved


def _level_entry(state: RunState, level: int, arrays: dict[str, Any]) -> dict[str, Any]:
    """A level's part of the header. Its arrays are added to `arrays`."""

    def entry(samples: LevelStatistics | PendingPoints | None, name: str) -> dict[str, Any]:
        moments = samples.moments.stacked() if samples else Moments()
        arrays[f"moments{name}"] = moments.sums
        if replicated := samples is not None and samples.replicate_means is not None:
            arrays[f"replicates{name}"] = samples and samples.replicate_means
        rest = {"size": 0, "witness": None, "waiting": None}
        return {"count": moments.count, "replicated": replicated, **rest}

    result = entry(state.levels[level] if level < len(state.levels) else None, str(level))
    result["size"] = 0 if level else state.numbers_per_sample
    if level in state.pending:
        result["waiting"] = entry(state.pending[level], f"{level}waiting")
    if known := state.fingerprints.get(level):
        _, first, length, *replicates = known.batch
        task = [level, *(replicates if state.method == "mlqmc" else []), first, length]
        sums = {"mean": known.mean, "spread": known.spread, "size": known.size}
        result["witness"] = {"task": task, "telling": known.distinctive, **sums}
    return result


def _stored_level(entry: dict[str, Any], name: str, arrays: dict[str, Array]) -> SimpleNamespace:
    return SimpleNamespace(
        moments=Moments(entry["count"], *arrays[f"moments{name}"]),
        replicates=arrays[f"replicates{name}"] if entry["replicated"] else None,
        size=entry["size"],
        witness=entry["witness"] and SimpleNamespace(**entry["witness"]),
        waiting=entry["waiting"] and _stored_level(entry["waiting"], f"{name}waiting", arrays),
    )


def _state(header: dict[str, Any], arrays: dict[str, Array]) -> RunState:
    levels = [_stored_level(entry, str(k), arrays) for k, entry in enumerate(header["levels"])]
    state = released.state_of(header["entropy"], levels, header["orders"])
    state.calls = CallStats(**header["receipt"])
    state.resumed = header["resumed"]
    return state
