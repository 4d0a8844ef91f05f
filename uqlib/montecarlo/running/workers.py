"""Run batches here or on an executor, with a result that does not depend on which."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future
from dataclasses import replace
from functools import cached_property, lru_cache
from time import perf_counter
from typing import Any
from uuid import uuid4

import cloudpickle

from uqlib._threads import one_blas_thread
from uqlib._warnings import warn
from uqlib.montecarlo.running.batches import Batch, BatchResult
from uqlib.montecarlo.running.streams import global_state

# A process on another host can have our process id, but it imports this module for itself.
_IMPORT = uuid4().hex


def _this_process() -> tuple[str, int]:
    return _IMPORT, os.getpid()


class Job:
    """The function that runs a batch, able to travel to another process even from a notebook."""

    def __init__(self, function: Callable[..., BatchResult], home: object = None) -> None:
        self.function = function
        self.home = home or _this_process()
        # Dask takes equal calls for one, and could hand a run the results of an earlier run.
        self.name = uuid4().hex

    def __call__(self, *arguments: Any) -> BatchResult:
        """Run a batch, and note its time. In this process, the sampler sees to the rest."""
        start = perf_counter()
        if _this_process() == self.home:
            result = self.function(*arguments)
            used_global = False
        else:
            before = global_state()
            with one_blas_thread():
                result = self.function(*arguments)
            used_global = global_state() != before
        calls = replace(result.calls, seconds=perf_counter() - start, global_elsewhere=used_global)
        return BatchResult(result.moments, calls, result.replicate_means)

    @cached_property
    def _bytes(self) -> bytes:
        return cloudpickle.dumps(self.function)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpack, (self._bytes, self.home, self.name)


@lru_cache(maxsize=2)
def _unpack(data: bytes, home: object, name: str) -> Job:
    """A worker unpacks a model once, so whatever the model caches lasts from batch to batch."""
    return Job(cloudpickle.loads(data), home)


def in_order(
    job: Job, calls: Iterable[tuple[Any, ...]], executor: Executor | None, components: int
) -> Iterator[tuple[Batch, BatchResult]]:
    """Each call's batch and its result, in the order given, so that sums always round alike."""
    if executor is None:
        for call in calls:
            yield call[0], job(*call)
        return
    if isinstance(executor, type) or not hasattr(executor, "submit"):
        raise TypeError(
            "executor must be a concurrent.futures.Executor, such as ProcessPoolExecutor(4) or a "
            f"Dask client.get_executor(pure=False), got {executor!r}."
        )
    # 256 are enough to feed a cluster. Results wait in memory for those before them, so fewer are
    # sent if each has many components.
    most_waiting = min(max(2**20 // components, 8), 256)
    waiting: deque[tuple[Batch, Future[BatchResult]]] = deque()
    try:
        for call in calls:
            waiting.append((call[0], executor.submit(job, *call)))
            if len(waiting) == most_waiting:
                batch, future = waiting.popleft()
                yield batch, future.result()
        while waiting:
            batch, future = waiting.popleft()
            yield batch, future.result()
    finally:
        for _, future in waiting:
            future.cancel()


class Waiting:
    """Tells the user, once, if workers wait for large batches.

    It cannot make them smaller itself, because a result must not depend on the executor.
    """

    def __init__(self) -> None:
        self.seconds = 0.0  # the time of the rounds in which workers waited
        self.busy = 0.0  # the most workers that a round kept busy on average

    def watch(
        self, results: Iterator[tuple[Batch, BatchResult]]
    ) -> Iterator[tuple[Batch, BatchResult]]:
        """Pass on the results of one round."""
        start = perf_counter()
        total = 0.0
        slowest = (0.0, 0)
        for batch, result in results:
            total += result.calls.seconds
            slowest = max(slowest, (result.calls.seconds, batch.size))
            yield batch, result
        elapsed = perf_counter() - start
        self.busy = max(self.busy, total / max(elapsed, 1e-9))
        # Among over four workers, a round that lasts only as long as one batch leaves some idle.
        longest, size = slowest
        had_spare_workers = self.busy > 4 and elapsed < 1.25 * longest
        if not had_spare_workers or size < 4 or longest < 0.1 or self.seconds > 1:
            return
        self.seconds += longest
        if self.seconds > 1:
            warn(
                "Workers are waiting: rounds last as long as their slowest batch, which has "
                f"{size} samples. Set batch={max(int(0.02 * size / longest), 1)} to share the work "
                "among more of them. The result is right either way.",
                UserWarning,
            )
