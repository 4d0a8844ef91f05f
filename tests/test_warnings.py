"""A doubtful result comes with an AccuracyWarning, which points at the user's own line."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import uqlib as uq

SHORT = uq.Matern(1.5, 0.01)
PRIOR = uq.Cholesky(SHORT, [0])


def biased(level, n, rng):
    return rng.random(n) + level, np.zeros(n)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: uq.karhunen_loeve(SHORT, uq.Grid((5, 5)), 2), "do not resolve"),
        (lambda: uq.karhunen_loeve(SHORT, uq.Grid((5, 5)), 2, method="galerkin"), "do not resolve"),
        (lambda: uq.models.random_load_poisson(uq.Grid((5, 5)), SHORT), "do not resolve"),
        (lambda: uq.PivotedCholesky(SHORT, [0, 1], tol=5), "exceeds the trace"),
        (lambda: uq.gauss_rule(stats.lognorm(1), 3), "so heavy a tail"),
        (lambda: uq.monte_carlo(lambda n, rng: rng.random(n) > 1, 100), "in doubt"),
        (lambda: uq.mlmc(biased, 0.1, rng=0), "stopped early"),
        (lambda: uq.mlqmc(biased, 0.1, rng=0), "stopped early"),
        (lambda: uq.pcn(PRIOR, lambda z: 0 * z[:, 0], 3), "too few"),
    ],
)
def test_a_doubtful_result_warns_at_the_call(call, message):
    with pytest.warns(uq.AccuracyWarning, match=message) as caught:
        call()
    assert [warning.filename for warning in caught] == [__file__]


def test_advice_on_speed_is_not_about_accuracy():
    with pytest.warns(UserWarning, match="plain MLMC") as caught:
        uq.mlqmc(lambda level, n, rng: (rng.beta(1, 1, n),) * 2, 0.1, rng=0)
    assert [warning.category for warning in caught] == [UserWarning]


def test_the_library_warns_in_only_one_way():
    sources = Path(uq.__file__).parent.rglob("*.py")
    direct = [path.name for path in sources if re.search(r"\.warn\(", path.read_text("utf-8"))]
    assert direct == ["_warnings.py"]
