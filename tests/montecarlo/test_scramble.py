import numpy as np
from numpy.testing import assert_array_equal
from scipy import stats

from uqlib.montecarlo.running.scramble import sobol_points


def test_each_replicate_is_a_net_and_can_be_entered_anywhere():
    points = sobol_points((1,), 0, 5, slice(None), 0, 64).reshape(16, 64, 5)
    for k in range(7):  # every box of area 1/64 in the first two axes holds one point
        boxes = (points[..., :2] * [2**k, 2 ** (6 - k)]).astype(int) @ [2 ** (6 - k), 1]
        assert_array_equal(np.sort(boxes), [range(64)] * 16)
    assert_array_equal(np.sort((64 * points).astype(int), axis=1).mT, [[range(64)] * 5] * 16)
    assert_array_equal(
        sobol_points((1,), 0, 5, slice(3, 5), 40, 8), points[3:5, 40:48].reshape(16, 5)
    )


def test_points_are_uniform_and_integrate_as_well_as_scipys():
    def error(points):
        return np.prod(2 * points, axis=-1).mean(axis=-1) - 1

    ours = np.vstack(
        [sobol_points((k,), 2, 3, slice(None), 0, 32).reshape(16, 32, 3) for k in range(40)]
    )
    assert stats.kstest(ours[:, 5].ravel(), "uniform").pvalue > 1e-6
    theirs = np.array([stats.qmc.Sobol(3, rng=k).random(32) for k in range(len(ours))])
    # SciPy scrambles in the same way, so its errors have the variance that ours should have.
    assert abs(error(ours).mean()) < 5 * error(theirs).std() / np.sqrt(len(ours))
    # No replicate may err by five standard errors of plain Monte Carlo, whose variance is exact.
    assert np.abs(error(ours)).max() < 5 * np.sqrt(((4 / 3) ** 3 - 1) / 32)
    assert stats.ks_2samp(error(ours), error(theirs)).pvalue > 1e-6
