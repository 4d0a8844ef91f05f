"""A run that is stopped goes on to the very result of one that was not."""

import json
import pickle
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import uqlib as uq
from uqlib.montecarlo.running import checkpoint

BOTH = pytest.mark.parametrize("estimator", [uq.mlmc, uq.mlqmc])
RMSE = {uq.mlmc: 2e-2, uq.mlqmc: 4e-3}


@dataclass
class Model:
    """Two components. It is interrupted at one of its calls, if asked."""

    shift: float = 0.0
    stop_at: int = 0
    calls: int = 0

    def __call__(self, level, n, rng):
        self.calls += 1
        if self.calls == self.stop_at:
            raise KeyboardInterrupt
        z = rng.standard_normal((n, 2))
        return [z + (self.shift + 1 + z**2) / 4.0**k for k in (level, level - 1)]


def bits(result):
    return pickle.dumps(
        [np.ravel(x).tolist() for x in (result.estimate, result.rmse, result.samples)]
    )


@BOTH
@settings(max_examples=10)
@given(
    stops=st.lists(st.integers(1, 60), min_size=1, max_size=3),
    threads=st.booleans(),
    budget=st.sampled_from([None, 9000]),
)
@pytest.mark.filterwarnings("ignore:.*max_cost")
def test_interrupts_at_any_calls_change_no_bit(estimator, stops, threads, budget, tmp_path_factory):
    path, partial = tmp_path_factory.mktemp("run") / "run.npz", None
    options = {"rmse": RMSE[estimator], "rng": 3, "max_cost": budget}
    unbroken = bits(estimator(Model(), **options))
    with ThreadPoolExecutor(2) as pool:
        for stop in stops:
            try:
                estimator(
                    Model(stop_at=stop),
                    **options,
                    checkpoint=path,
                    executor=pool if threads else None,
                )
            except KeyboardInterrupt as error:
                partial = error.partial
    assert bits(estimator(Model(), **options, checkpoint=path)) == unbroken
    assert bits(estimator(Model(), **options, resume=partial)) == unbroken
    finished = Model()
    assert bits(estimator(finished, **options, checkpoint=path)) == unbroken
    # On each level it repeats a few early batches, and makes four probes for Sobol points.
    assert finished.calls <= 8 * len(estimator(Model(), **options).samples)


SCRIPT = """
import sys, uqlib as uq
from tests.montecarlo.test_checkpoints import Model, checkpoint
checkpoint.SECONDS_BETWEEN_SAVES = checkpoint._WORK_PER_SAVE = 0  # so most kills land in a save
getattr(uq, sys.argv[1])(Model(), float(sys.argv[2]), rng=3, batch=4, checkpoint=sys.argv[3])
"""


@BOTH
@pytest.mark.slow
@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="Windows has no such signal")
def test_a_run_survives_being_killed(estimator, tmp_path):
    path, rmse = tmp_path / "run.npz", 2 * RMSE[estimator]

    def saved():
        return path.exists() and path.read_bytes()

    for death in signal.SIGKILL, signal.SIGTERM:
        command, seen = [sys.executable, "-c", SCRIPT, estimator.__name__, str(rmse), path], set()
        with subprocess.Popen(command) as run:
            while len(seen) < 12 and run.poll() is None:
                seen.add(saved())
                time.sleep(0.003)
            run.send_signal(death)
        assert run.returncode == -death
    again, unbroken = Model(), Model()
    result = estimator(again, rmse, rng=3, batch=4, checkpoint=path)
    assert bits(result) == bits(estimator(unbroken, rmse, rng=3, batch=4))
    assert again.calls < unbroken.calls
    assert [file.name for file in tmp_path.iterdir()] == ["run.npz"]


@pytest.fixture
def path(tmp_path):
    uq.mlmc(Model(), 0.1, rng=0, checkpoint=tmp_path / "run")
    return tmp_path / "run"


def refused(path, message, estimator=uq.mlmc, model=None, **options):
    before = path.read_bytes()
    with pytest.raises(ValueError, match=message):
        estimator(model or Model(), 0.1, checkpoint=path, **options)
    assert path.read_bytes() == before


def test_a_tighter_tolerance_or_no_seed_goes_on_from_the_file(path):
    expected = uq.mlmc(Model(), 0.03, resume=uq.mlmc(Model(), 0.1, rng=0))
    assert bits(uq.mlmc(Model(), 0.03, checkpoint=path)) == bits(expected)


def test_another_model_method_seed_or_version_is_refused(path):
    refused(path, "another model", model=Model(shift=1e-3))
    refused(path, "another model.*shape", model=uq.models.Wire())
    refused(path, "is from mlmc", uq.mlqmc)
    refused(path, "another seed", rng=1)
    with np.load(path, allow_pickle=False) as archive:
        header = json.loads(archive["header"].item())
    with path.open("wb") as file:
        np.savez(file, header=json.dumps(header | {"version": checkpoint.VERSION + 1}))
    refused(path, "needs a later uqlib")


def test_a_damaged_file_is_refused_or_means_what_it_did(path):
    whole, expected = path.read_bytes(), bits(uq.mlmc(Model(), 0.1, checkpoint=path))
    for cut in b"", b"text", whole[:-30], whole[: len(whole) // 2], pickle.dumps(expected):
        path.write_bytes(cut)
        refused(path, "is damaged")
    outcomes = set()
    for place in range(0, len(whole), 37):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 16]) + whole[place + 1 :])
        try:
            outcomes.add(bits(uq.mlmc(Model(), 0.1, checkpoint=path)))
        except ValueError as error:
            outcomes.add("is damaged" in str(error))
    assert outcomes - {expected} == {True}


@BOTH
def test_a_file_of_version_1_still_opens(estimator, tmp_path):
    stored = Path(__file__).with_name(f"{estimator.__name__}-version-1.npz")
    (path := tmp_path / "run.npz").write_bytes(stored.read_bytes())
    before = sum(
        level.moments.count
        for level in checkpoint.Checkpoint(path, estimator.__name__).load().levels
    )
    result = estimator(Model(), RMSE[estimator], rng=3, checkpoint=path)
    assert 500 < before < result.samples.sum()
    assert np.abs(result.estimate).max() < 5 * RMSE[estimator]


def test_a_path_that_cannot_be_written_fails_before_any_work(tmp_path):
    with pytest.raises(ValueError, match="folder that exists"):
        uq.mlmc(model := Model(), 0.1, checkpoint=tmp_path / "missing/run.npz")
    assert model.calls == 0


def digital(strike):
    return lambda level, n, rng: (rng.random(n) > strike,) * 2


@pytest.mark.parametrize(
    "run",
    [
        lambda model, rmse, **options: uq.monte_carlo(
            lambda n, rng: model(0, n, rng)[0], None, rmse, **options
        ),
        uq.mlmc,
        uq.mlqmc,
    ],
)
@pytest.mark.parametrize(
    ("first", "second"),
    [(Model(), Model(shift=1e-3)), (digital(0.5), digital(0.6)), (digital(0.999), digital(0.9999))],
)
def test_resume_notices_another_model(run, first, second):
    result = pickle.loads(pickle.dumps(run(first, 0.05, rng=0)))
    assert run(first, 0.04, resume=result).converged
    with pytest.raises(ValueError, match="resume is from another model"):
        run(second, 0.04, resume=result)


@pytest.mark.parametrize("fault", ["raises", "returns NaN"])
@pytest.mark.parametrize("name", ["monte_carlo", "mlmc", "mlqmc"])
def test_a_failing_call_can_be_repeated_from_the_message_and_resumed_once_mended(name, fault):
    seen, mended = [], False

    def sample(n, rng):
        seen.append(z := rng.standard_normal(n))
        if z.max() > 3.3 and not mended:
            return 1 / 0 if fault == "raises" else np.where(z > 3.3, np.nan, z)
        return z

    def model(level, n, rng):
        return (sample(n, rng),) * 2

    def run(**options):
        return getattr(uq, name)(
            sample if name == "monte_carlo" else model,
            rmse=1e-4 if name == "mlqmc" else 1e-2,
            **options,
        )

    with pytest.raises((ZeroDivisionError, ValueError)) as caught:
        run(rng=0)
    note, failed, mended = caught.value.__notes__[0], seen[-1], True
    assert "biases the mean" in note
    eval(note.split("\n\n")[1].strip(), {"np": np, "uq": uq, "model": model, "sample": sample})
    np.testing.assert_array_equal(seen[-1], failed)
    assert run(resume=caught.value.partial).converged
