"""A release's checkpoints and results, finished or interrupted, go on today and lose nothing."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import uqlib as uq
from tests.release.stopped_runs import CASES, RMSE, Model


@pytest.fixture
def stored(ask, release):
    if release.name.startswith("33d47ca"):
        pytest.skip("this release had no checkpoints")
    return ask("stopped_runs")


@pytest.fixture(params=["checkpoint", "resume"])
def reopen(request, stored, tmp_path):
    """Gives the argument with which a stored run goes on, in each of its two forms."""

    def argument(case):
        file, result, *_ = stored[case]
        if request.param == "resume":
            return {"resume": pickle.loads(result)}
        (tmp_path / "run.npz").write_bytes(file)
        return {"checkpoint": tmp_path / "run.npz"}

    return argument


@pytest.mark.parametrize("case", CASES, ids=str)
def test_a_run_goes_on_to_the_truth_and_keeps_its_samples(stored, reopen, case):
    method, shape, _ = case
    samples, estimator, rmse = stored[case][2], getattr(uq, method), RMSE[method]
    result = estimator(Model(shape), rmse, **reopen(case))
    assert result.converged
    assert np.abs(result.estimate).max() < 5 * rmse
    assert np.all(result.samples[: len(samples)] >= samples)
    # No seed was given, so a run that had started afresh could not repeat itself.
    assert_array_equal(estimator(Model(shape), rmse, **reopen(case)).estimate, result.estimate)


@pytest.mark.parametrize("case", [case for case in CASES if case[2] == 0], ids=str)
def test_a_finished_run_opens_with_the_very_same_samples(stored, reopen, case):
    method, shape, _ = case
    *_, samples, means = stored[case]
    result = getattr(uq, method)(Model(shape), 10 * RMSE[method], **reopen(case))
    assert_array_equal(result.samples, samples)
    assert_allclose(result.means, means, rtol=1e-13)


@pytest.mark.parametrize("case", [case for case in CASES if case[2] in (0, 70)], ids=str)
def test_a_stored_run_still_knows_its_model(reopen, case):
    method, shape, _ = case
    with pytest.raises(ValueError, match="another model"):
        getattr(uq, method)(Model(shape, shift=0.01), RMSE[method], **reopen(case))
