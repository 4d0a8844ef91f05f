"""A checkpoint neither gives a stale answer nor ends a run."""

import errno
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import uqlib as uq
from tests.montecarlo.test_checkpoints import BOTH, Model, bits, digital, refused
from uqlib.montecarlo.running import checkpoint


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run[1].npz"


@pytest.fixture
def saving_often(monkeypatch):
    monkeypatch.setattr(checkpoint, "SECONDS_BETWEEN_SAVES", 0)
    monkeypatch.setattr(checkpoint, "_WORK_PER_SAVE", 0)
    monkeypatch.setattr(checkpoint, "sleep", lambda seconds: None)


@BOTH
@pytest.mark.parametrize("first_changed", [3, 5])
def test_a_solver_that_changed_only_on_fine_levels_is_refused(estimator, first_changed, path):
    assert len(estimator(Model(), 3e-3, rng=0, checkpoint=path).samples) > first_changed

    def changed(level, n, rng):
        return Model(shift=1.0 * (level >= first_changed))(level, n, rng)

    refused(path, f"other values on level {first_changed}", estimator, changed)


@BOTH
@pytest.mark.parametrize(("chance", "rmse"), [(0.5, 0.01), (0.02, 0.001)])
def test_an_indicator_whose_threshold_moved_by_the_rmse_is_refused(estimator, chance, rmse):
    for seed in range(30):
        result = estimator(digital(1 - chance), rmse, rng=seed)
        moved = digital(1 - chance - (rmse if estimator is uq.mlmc else 3 * rmse))
        with pytest.raises(ValueError, match="another model"):
            estimator(moved, rmse, resume=result)


@pytest.mark.parametrize(
    "seed",
    [
        np.random.default_rng,
        lambda i: [i, 3],
        lambda i: np.array([i, 3]),
        np.random.SeedSequence,
        np.random.MT19937,
        lambda i: np.random.default_rng(7).spawn(2)[i],
    ],
)
def test_every_kind_of_seed_must_match_the_file(seed, path):
    first = uq.mlmc(Model(), 0.1, rng=seed(0), checkpoint=path)
    assert bits(uq.mlmc(Model(), 0.1, rng=seed(0), checkpoint=path)) == bits(first)
    refused(path, "another seed", rng=seed(1))


@pytest.mark.parametrize("seed", [None, 0])
def test_a_generator_that_cannot_repeat_itself_goes_on_from_the_file_and_says_so(seed, path):
    rng = np.random.default_rng(seed)
    first = uq.mlmc(Model(), 0.1, rng=rng, checkpoint=path)
    for later in rng, np.random.default_rng():
        with pytest.warns(uq.AccuracyWarning, match="not independent"):
            assert bits(uq.mlmc(Model(), 0.1, rng=later, checkpoint=path)) == bits(first)


@BOTH
def test_the_later_of_resume_and_the_file_is_kept(estimator, path):
    early = estimator(Model(), 0.1, rng=0, checkpoint=path)
    late = estimator(Model(), 0.01, resume=early)
    for resume in late, early, None:
        assert bits(estimator(Model(), 0.1, resume=resume, checkpoint=path)) == bits(late)


def test_resume_cannot_replace_a_file_that_has_other_samples(path):
    uq.mlmc(Model(), 1, rng=0, checkpoint=path, pilot=[300, 20])
    refused(path, "each have samples", resume=uq.mlmc(Model(), 1, rng=0, pilot=[20, 300]))
    other = Model(shift=1)
    refused(path, "another model", model=other, resume=uq.mlmc(other, 0.01, rng=0, pilot=400))


@pytest.mark.usefixtures("saving_often")
def test_two_runs_on_one_file_both_finish_and_are_told(path):
    def run(rmse):
        return bits(uq.mlmc(Model(), rmse, rng=0, checkpoint=path))

    def meddled_with(level, n, rng, others=[]):  # noqa: B006
        if not others:
            others.append(run(0.2))
        return Model()(level, n, rng)

    with pytest.warns(UserWarning, match="also being written by another run"):
        result = uq.mlmc(meddled_with, 0.03, rng=0, checkpoint=path)
    assert bits(result) == bits(uq.mlmc(Model(), 0.03, rng=0))
    assert [file.name for file in path.parent.iterdir()] == [path.name]


@pytest.mark.usefixtures("saving_often")
@pytest.mark.filterwarnings("ignore:.*(another run|could not be saved)")
def test_two_runs_that_save_at_the_same_moments_leave_a_sound_file(path):
    with ThreadPoolExecutor(2) as pool:
        runs = list(pool.map(lambda _: uq.mlmc(Model(), 0.02, rng=0, checkpoint=path), range(2)))
    assert bits(runs[0]) == bits(runs[1]) == bits(uq.mlmc(Model(), 0.02, checkpoint=path))


def failing(monkeypatch, when):
    """Make the renaming of a draft fail, on the attempts for which `when` is true."""
    replace, attempts = Path.replace, []

    def unreliable(self, target):
        attempts.append(target)
        if when(len(attempts)):
            raise OSError(errno.ENOSPC, "No space left on device")
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", unreliable)
    return attempts


@pytest.mark.usefixtures("saving_often")
def test_a_save_that_fails_for_a_moment_is_tried_again_in_silence(path, monkeypatch):
    failing(monkeypatch, lambda attempt: attempt % 3 != 1)
    result = uq.mlmc(Model(), 0.05, rng=0, checkpoint=path)
    assert checkpoint.Checkpoint(path, "mlmc").load().moments(0).count == result.samples[0]


@pytest.mark.usefixtures("saving_often")
def test_a_full_disk_costs_one_warning_and_no_result(path, monkeypatch):
    failing(monkeypatch, lambda attempt: attempt > 5)
    with pytest.warns(UserWarning, match="could not be saved.*No space") as caught:
        result = uq.mlmc(Model(), 0.05, rng=0, checkpoint=path)
    assert len(caught) == 1
    assert [file.name for file in path.parent.iterdir()] == [path.name]
    monkeypatch.undo()
    assert bits(uq.mlmc(Model(), 0.05, rng=0, checkpoint=path)) == bits(result)


@BOTH
def test_a_finished_run_opens_without_writing(estimator, path, monkeypatch):
    first = estimator(Model(), 0.05, rng=0, checkpoint=path)
    attempts = failing(monkeypatch, lambda attempt: True)
    assert bits(estimator(Model(), 0.05, rng=0, checkpoint=path)) == bits(first)
    assert not attempts
    with pytest.raises(OSError, match="No space"):
        estimator(model := Model(), 0.05, checkpoint=path.with_name("new.npz"))
    assert model.calls == 0


def test_an_indicator_is_watched_beside_a_component_that_varies_more():
    def model(threshold):
        def both(level, n, rng):
            u = rng.random(n)
            return (np.c_[u > threshold, u],) * 2

        return both

    for seed in range(10):
        with pytest.raises(ValueError, match="another model"):
            uq.mlmc(model(0.977), 2e-3, resume=uq.mlmc(model(0.98), 2e-3, rng=seed))
