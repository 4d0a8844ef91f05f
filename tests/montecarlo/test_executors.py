"""The same seed gives the same bits, wherever the batches run."""

import os
import signal
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import nbformat
import pytest
from dask.base import tokenize
from distributed import Client, LocalCluster
from nbclient import NotebookClient
from scipy import stats

import uqlib as uq
from uqlib.montecarlo.moments import PairMoments
from uqlib.montecarlo.running import workers
from uqlib.montecarlo.running.batches import Batch, BatchResult, CallStats
from uqlib.montecarlo.running.workers import Job

pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning")  # Dask closes sockets late
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}


def fingerprint(executor):
    wire = uq.models.Wire()  # its matrix products go through BLAS
    results = [
        uq.monte_carlo(lambda n, rng: wire(3, n, rng)[0], rmse=1e-4, rng=1, executor=executor),
        uq.mlmc(wire, 5e-5, rng=1, executor=executor),
        uq.mlqmc(wire, 1e-4, rng=1, executor=executor),
    ]
    report = uq.mlmc_diagnostics(wire, 3, 50, rng=1, executor=executor)
    return [(r.estimate, r.rmse) for r in results], report.kurtosis.tolist()


@pytest.fixture(scope="module")
def serial():
    return fingerprint(None)


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(n_workers=2, silence_logs=50, **LOOPBACK) as cluster,
        Client(cluster) as client,
    ):
        yield client


@pytest.mark.parametrize("threads", [1, 3])
def test_threads(serial, threads):
    with ThreadPoolExecutor(threads) as executor:
        assert fingerprint(executor) == serial


@pytest.mark.slow
def test_processes(serial):
    with ProcessPoolExecutor(2, get_context("spawn")) as executor:
        assert fingerprint(executor) == serial


@pytest.mark.slow
def test_dask(serial, client):
    assert fingerprint(client.get_executor()) == serial


@pytest.mark.slow
def test_a_models_exception_comes_back_from_dask_with_the_work(client):
    def model(level, n, rng):
        return uq.models.Wire()(level, n, rng) if level < 2 else 1 / 0

    with pytest.raises(ZeroDivisionError) as caught:
        uq.mlmc(model, 1e-3, executor=client.get_executor())
    assert len(caught.value.partial.samples) == 2


@pytest.mark.slow
def test_a_dask_worker_is_killed_in_mid_run(client, tmp_path):
    wire, marker = uq.models.Wire(), tmp_path / "killed"

    def fatal_once(level, n, rng):
        if level == 0 and n > 100 and not marker.exists():  # after the pilot
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return wire(level, n, rng)

    result = uq.mlmc(fatal_once, 3e-5, wire.cost, rng=1, executor=client.get_executor())
    assert marker.exists()
    assert result.estimate == uq.mlmc(wire, 3e-5, rng=1).estimate


@pytest.mark.slow
def test_a_model_defined_in_a_notebook_cell():
    cells = [
        "import uqlib as uq; scale = 2.0",
        "def model(level, n, rng):\n"
        "    z = rng.random(n)\n"
        "    return z + z / scale**level, z + z / scale ** (level - 1)",
        f"""
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from distributed import Client
run = lambda executor: uq.mlmc(model, 2e-2, rng=0, executor=executor).estimate
with ThreadPoolExecutor(2) as threads, ProcessPoolExecutor(2, get_context("spawn")) as processes:
    estimates = [run(None), run(threads), run(processes)]
with Client(n_workers=2, **{LOOPBACK}) as client:
    estimates.append(run(client.get_executor()))
""",
        "len(estimates), len(set(estimates))",
    ]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    NotebookClient(notebook, timeout=120).execute()
    assert notebook.cells[-1].outputs[0].data["text/plain"] == "(4, 1)"


@pytest.mark.slow
def test_dask_does_not_take_one_runs_batches_for_anothers():
    first, second = (Job(abs) for _ in range(2))
    assert tokenize(first, 0, 8) != tokenize(second, 0, 8)


def test_a_worker_on_another_host_is_not_taken_for_this_process(monkeypatch):
    class OtherHost(ThreadPoolExecutor):
        """Its worker has this process's id, but has imported the library for itself."""

        def submit(self, job, *arguments):
            monkeypatch.setattr(workers, "_IMPORT", "another")
            return super().submit(job, *arguments)

    def sample(n, rng):
        return rng.random(n) + stats.uniform.rvs(size=n)

    with OtherHost(1) as executor, pytest.warns(uq.AccuracyWarning, match="global state"):
        uq.monte_carlo(sample, 200, rng=0, executor=executor)


def test_workers_that_wait_for_large_batches_are_pointed_out_once(monkeypatch):
    def watch(rounds, wall, batches=8, size=50):
        """Rounds whose batches take a second each, by a clock that we control."""
        waiting = workers.Waiting()
        result = BatchResult(PairMoments(), CallStats(seconds=1))
        for _ in range(rounds):
            monkeypatch.setattr(workers, "perf_counter", iter([0, wall]).__next__)
            assert len(list(waiting.watch([(Batch(0, 0, size), result)] * batches))) == batches

    with pytest.warns(UserWarning, match="Set batch=1 ") as caught:
        watch(rounds=5, wall=1.1)
    assert len(caught) == 1
    watch(rounds=5, wall=4)  # Two workers were both busy.
    watch(rounds=5, wall=1.1, batches=4)  # There may be only four.
    watch(rounds=5, wall=1.1, size=1)
