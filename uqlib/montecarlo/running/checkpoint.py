"""Save a multilevel run to a file, so that the same call can go on from there.

The file is a NumPy archive, without pickles. Its entry "header" is JSON: the format's name and
version, and all of the state but the arrays. Level 0 has the entry "moments0", which stacks its
mean and three sums of powers, and with Sobol points "replicates0" too; and so on. Samples that wait
for the other replicates have the same entries, with "waiting" after the level's number.
Version 1 had one "witness" in a level's part of the header, where version 2 lists "fingerprints".
"""

import json
import os
from contextlib import suppress
from dataclasses import asdict, astuple, replace
from glob import escape
from pathlib import Path
from time import monotonic, sleep
from types import SimpleNamespace
from typing import Any
from uuid import uuid4

import numpy as np

from uqlib._inputs import Array, Seed
from uqlib._warnings import warn
from uqlib.montecarlo.moments import Moments
from uqlib.montecarlo.running import released
from uqlib.montecarlo.running.batches import Batch, CallStats
from uqlib.montecarlo.running.fingerprint import Fingerprint
from uqlib.montecarlo.running.state import PendingPoints, RunState
from uqlib.montecarlo.running.streams import entropy_of, is_repeatable
from uqlib.montecarlo.statistics import LevelStatistics

FORMAT = "uqlib checkpoint"
VERSION = 2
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
        self._seen: tuple[int, ...] | None = None  # the file as this run last read or wrote it
        self._saved = 0  # how many samples the file holds
        self._told: set[str] = set()
        self.name = f"The checkpoint {self.path}"
        if self.path.is_dir() or not self.path.parent.is_dir():
            raise ValueError(f"checkpoint must be a file in a folder that exists, got {self.path}.")

    def load(self) -> RunState | None:
        """What the file holds, or None if there is no file."""
        if not self.path.exists():
            return None
        with self.path.open("rb") as file:
            self._seen = _identity(os.fstat(file.fileno()))
            try:
                with np.load(file, allow_pickle=False) as archive:
                    arrays = dict(archive)  # reading each checks its CRC
                header = json.loads(arrays["header"].item())
                version = header["version"]
                method = header["method"]
                if header["format"] == FORMAT and version <= VERSION and method == self.method:
                    state = _state(header, arrays)
                    self._saved = _samples_in(state)
                    return state
                fault = f"has format version {version}, which needs a later uqlib"
                if version <= VERSION:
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

    def begin(self, state: RunState) -> None:
        """Create a new file now, so that a path that cannot be written fails before any work."""
        if self._seen is None:
            self._write(state)

    def end(self, state: RunState) -> None:
        """Save what is new. A finished run may be opened from a folder that cannot be written."""
        if _samples_in(state) == self._saved:
            return
        self.save(state)
        # Each save has a draft of its own, and a run that was killed may have left one.
        for draft in self.path.parent.glob(f"{escape(self.path.name)}.????????.partial"):
            with suppress(OSError):
                draft.unlink()

    def save(self, state: RunState) -> None:
        """A failure here, such as a full disk, is no reason to end a run."""
        start = monotonic()
        for pause in 0, 0.05, 0.25:  # On Windows, a virus scanner may hold a file for a moment.
            sleep(pause)
            try:
                self._write(state)
                break
            except OSError as error:
                failure = error
        else:
            self._tell(
                "could not be saved",
                f" ({failure}). The run goes on, and will try again. Until then, the file holds "
                "the last save that worked.",
            )
        now = monotonic()
        self._due = now + max(SECONDS_BETWEEN_SAVES, _WORK_PER_SAVE * (now - start))

    def _write(self, state: RunState) -> None:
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
            "fingerprints": list(map(astuple, state.fingerprints)),
        }
        if self.path.exists() and _identity(self.path.stat()) != self._seen:
            self._tell(
                "is also being written by another run",
                ". Both results will be right, but the file will hold only one of them. Give each "
                "run a file of its own.",
            )
        draft = self.path.with_name(f"{self.path.name}.{uuid4().hex[:8]}.partial")
        try:
            with draft.open("wb") as file:
                np.savez(file, header=json.dumps(header), **arrays)
                file.flush()
                os.fsync(file.fileno())  # or a power cut could leave the new name with no content
            written = _identity(draft.stat())
            draft.replace(self.path)
            self._seen = written
            self._saved = _samples_in(state)
        finally:
            with suppress(OSError):
                draft.unlink(missing_ok=True)

    def _tell(self, what: str, rest: str) -> None:
        """Warn once of each kind of trouble."""
        if what not in self._told:
            self._told.add(what)
            warn(f"{self.name} {what}{rest}", UserWarning)


def _samples_in(state: RunState) -> int:
    pending = sum(points.moments.count for points in state.pending.values())
    return pending + sum(level.moments.count for level in state.levels)


def _identity(status: os.stat_result) -> tuple[int, ...]:
    return status.st_ino, status.st_size, status.st_mtime_ns


def starting_state(
    rng: Seed, resumed: RunState | None = None, checkpoint: Checkpoint | None = None
) -> RunState:
    """The later of what the checkpoint holds and what an earlier run gave, or else nothing."""
    is_fixed = is_repeatable(rng)
    fresh = RunState(entropy_of(rng))
    state = replace(resumed, entropy=resumed.entropy or fresh.entropy) if resumed else fresh
    if checkpoint is None or (saved := checkpoint.load()) is None:
        return state
    inherited = resumed is not None and bool(resumed.entropy)
    if saved.entropy != state.entropy and (rng is not None or inherited):
        problem = (
            f"{checkpoint.name} is from a run with another seed. Give each run a file of its own, "
            "or leave out rng and resume to go on with the one in this file."
        )
        if is_fixed or inherited:
            raise ValueError(problem)
        warn(f"{problem} This call goes on with it, so its result is not independent of that run.")
    if saved.includes(state):
        return saved
    if not state.includes(saved):
        raise ValueError(
            f"{checkpoint.name} and resume each have samples that the other lacks, and they cannot "
            "be joined. Leave out one of the two, or give another path."
        )
    # The file will be replaced, so it too must be from this model.
    state.fingerprints = list(dict.fromkeys(state.fingerprints + saved.fingerprints))
    return state


def _level_entry(state: RunState, level: int, arrays: dict[str, Any]) -> dict[str, Any]:
    """A level's part of the header. Its arrays are added to `arrays`."""

    def entry(samples: LevelStatistics | PendingPoints | None, name: str) -> dict[str, Any]:
        moments = samples.moments.stacked() if samples else Moments()
        arrays[f"moments{name}"] = moments.sums
        if replicated := samples is not None and samples.replicate_means is not None:
            arrays[f"replicates{name}"] = samples and samples.replicate_means
        rest = {"size": 0, "waiting": None}
        return {"count": moments.count, "replicated": replicated, **rest}

    result = entry(state.levels[level] if level < len(state.levels) else None, str(level))
    result["size"] = 0 if level else state.numbers_per_sample
    if level in state.pending:
        result["waiting"] = entry(state.pending[level], f"{level}waiting")
    return result


def _stored_level(entry: dict[str, Any], name: str, arrays: dict[str, Array]) -> SimpleNamespace:
    return SimpleNamespace(
        moments=Moments(entry["count"], *arrays[f"moments{name}"]),
        replicates=arrays[f"replicates{name}"] if entry["replicated"] else None,
        size=entry["size"],
        witness=entry.get("witness") and SimpleNamespace(**entry["witness"]),
        waiting=entry["waiting"] and _stored_level(entry["waiting"], f"{name}waiting", arrays),
    )


def _state(header: dict[str, Any], arrays: dict[str, Array]) -> RunState:
    levels = [_stored_level(entry, str(k), arrays) for k, entry in enumerate(header["levels"])]
    state = released.state_of(header["entropy"], levels, header["orders"])
    state.calls = CallStats(**header["receipt"])
    state.resumed = header["resumed"]
    for batch, *sums in header.get("fingerprints", []):
        state.fingerprints.append(Fingerprint(Batch(*batch), *sums))
    return state
