"""What a release pickled loads today, means the same, and can be resumed."""

import pickle
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import uqlib as uq
from tests.release import specimens
from tests.release.specimens import LATER, PRIOR, SPECIMENS, WIRE, likelihood, sampler


@pytest.fixture
def stored(ask, monkeypatch):
    monkeypatch.setitem(sys.modules, "specimens", specimens)  # the name under which it pickled
    return ask("specimens")


@pytest.mark.parametrize("name", SPECIMENS)
def test_a_pickle_opens_whole(stored, release, name):
    if name in LATER and release.name.startswith("33d47ca"):
        pytest.skip("this release could not make it")
    pickles, seen = stored[name]
    assert seen
    for data in pickles:
        item = pickle.loads(data)
        assert repr(item)
        for again in item, pickle.loads(pickle.dumps(item)):
            for now, then in zip(SPECIMENS[name][1](again), seen, strict=True):
                assert_allclose(now, then, rtol=1e-9, atol=1e-12)


def test_a_field_still_says_why_it_was_chosen(stored):
    assert "chosen because=the points" in repr(pickle.loads(stored["CirculantEmbedding"][0][0]))


@pytest.mark.parametrize("name", ["mlmc", "mlmc, interrupted", "mlqmc"])
def test_a_multilevel_run_resumes(stored, name):
    old, estimator = pickle.loads(stored[name][0][0]), getattr(uq, name.split(",")[0])
    new = estimator(WIRE, 1e-5, resume=old, rng=1)
    assert new.converged
    assert new.cost > old.cost
    assert np.all(new.samples[: len(old.samples)] >= old.samples)
    assert abs(new.estimate - WIRE.galerkin(5, 1024)[512].mean) < 5e-5
    # A run that had started afresh would depend on rng.
    assert estimator(WIRE, 1e-5, resume=old, rng=2).estimate == new.estimate


def test_plain_monte_carlo_resumes(stored):
    for name in {"monte_carlo", "monte_carlo, interrupted"} & stored.keys():
        old, drawn = pickle.loads(stored[name][0][0]), []

        def recorded(n, rng, drawn=drawn):
            drawn.append(sampler(n, rng))
            return drawn[-1]

        new = uq.monte_carlo(recorded, 1000, resume=old)
        added = np.concatenate(drawn)[old.samples - 1000 :]  # a batch before these tests the model
        assert_allclose(1000 * new.estimate, old.samples * old.estimate + added.sum(axis=0))


def test_chains_resume(stored):
    old = pickle.loads(stored["pcn"][0][0])
    new = uq.pcn(PRIOR, likelihood, 3000, resume=old)
    assert_allclose(new.samples[:400], old.samples, rtol=0)
    # The posterior's variance is 1/2. Of 8 chains of 3,000 steps, one step in 10 counts as new.
    assert abs(new.mean[0] - 0.5) < 5 * np.sqrt(0.5 / (8 * 3000 / 10))
