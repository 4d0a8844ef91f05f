import gstools as gs
import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import pdist

import uqlib as uq

RNG = np.random.default_rng(0)
POINTS, VALUES, EDGES = 5e6 + RNG.random((300, 2)), RNG.standard_normal(300), np.linspace(0, 0.6, 7)


@pytest.mark.parametrize("angle", [None, 0.4, 2.5])
def test_against_gstools(angle):
    found = uq.variogram(POINTS, VALUES, EDGES, direction=angle)
    options = {} if angle is None else {"direction": [[np.cos(angle), np.sin(angle)]]}
    _, values, counts = gs.vario_estimate(POINTS.T, VALUES, EDGES, return_counts=True, **options)
    assert_allclose(found.values, values)
    assert_array_equal(found.counts, counts)
    assert np.all((EDGES[:-1] < found.lags) & (found.lags < EDGES[1:]))


@given(st.integers(1, 4), st.floats(0.03, 3), st.floats(1, 8), st.integers(0, 99))
def test_skipping_distant_patches_loses_no_pair(dim, longest, clustering, seed):
    rng = np.random.default_rng(seed)
    x, y = rng.random((1200, dim)) ** clustering, rng.standard_normal(1200)
    edges = longest * np.array([0, 0.3, 0.9, 1])
    counts = np.histogram(pdist(x), edges)[0]
    sums = np.histogram(pdist(x), edges, weights=pdist(y[:, None]) ** 2 / 2)[0]
    if counts.any():
        found = uq.variogram(x, y, edges)
        assert_array_equal(found.counts, counts)
        assert_allclose(np.nan_to_num(found.values) * counts, sums, atol=1e-6)


def test_its_mean_is_the_kernels_variogram():
    x, kernel = np.arange(8.0), uq.Exponential(3, 2)
    columns = np.linalg.cholesky(kernel(x, x)).T
    mean = sum(uq.variogram(x, column, np.arange(4) + 0.5).values for column in columns)
    assert_allclose(mean, 2 - kernel([0], [1, 2, 3])[0])


def test_a_repeated_row_counts_once_and_an_empty_bin_has_no_value():
    found = uq.variogram([0, 0, 3], [1, 1, 3], [0, 1, 4])
    assert_array_equal([found.lags, found.values, found.counts], [[0.5, 3], [np.nan, 2], [0, 1]])


def test_the_plots_line_follows_the_direction():
    ax, kernel = plt.figure().add_subplot(), uq.Exponential([1, 0.1], 2)
    uq.display.plot_variogram(ax, uq.variogram(POINTS, VALUES, direction=[0, 5]), kernel, 0.5)
    lags, values = ax.lines[0].get_data()
    assert_allclose(values, 0.25 + 2 * (1 - np.exp(-lags / 0.1)))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1], [1]), "two or more points"),
        (([0, 1], [1, 2]), "No pair"),
        (([0, 1], [1, 2], [2, 1]), "increasing"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        uq.variogram(*arguments)
