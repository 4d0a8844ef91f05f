"""Surveys as people bring them: rounded, in degrees, in map coordinates, or with a mistake."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import uqlib as uq

CORNER = np.array([5e5, 5e6])
RNG = np.random.default_rng(0)
STATIONS, MAP = 100 * RNG.random((80, 2)), 100 * RNG.random((9, 2))
KERNEL = uq.Exponential(20)
FIELD = uq.Cholesky(KERNEL, STATIONS).sample(1, RNG)[0]


@pytest.mark.parametrize(("origin", "kind"), [(0, float), (5e6, float), (0, np.float32)])
def test_a_distance_on_an_edge_is_in_the_bin_above_whatever_its_rounding(origin, kind):
    x, edges = (origin + 0.1 * np.arange(30)).astype(kind), 0.1 * np.arange(1, 7)
    assert_array_equal(uq.variogram(x, np.sin(x), edges).counts, [29, 28, 27, 26, 25])


def test_a_pair_just_at_the_tolerance_counts_in_map_coordinates():
    lattice = uq.Grid((6, 6), (0, 5)).points
    options = {"direction": 0, "tolerance": np.pi / 4}
    exact = uq.variogram(lattice, lattice[:, 0], [0, 2, 3], **options)
    rounded = uq.variogram(CORNER + 0.1 * lattice, lattice[:, 0], [0, 0.2, 0.3], **options)
    assert exact.counts[0] == 30 + 2 * 25
    assert_array_equal(rounded.counts, exact.counts)


@pytest.mark.parametrize("rounded", [np.float32, lambda x: x.round(4), lambda x: x.round(3)])
@pytest.mark.parametrize("dim", [2, 3])
def test_a_tilted_plate_or_line_is_refused_after_rounding(rounded, dim):
    flat = np.c_[RNG.random((200, dim - 1)), np.zeros(200)]
    points = rounded(flat @ stats.ortho_group.rvs(dim, random_state=1))
    with pytest.raises(ValueError, match="enclose no"):
        uq.karhunen_loeve(uq.Exponential(1), points, 2)


def test_a_level_plate_with_single_precision_noise_is_refused_and_a_film_is_not():
    turn = stats.ortho_group.rvs(3, random_state=1).astype(np.float32)
    plate = np.c_[RNG.random((200, 2)), np.full(200, 0.3)].astype(np.float32)
    with pytest.raises(ValueError, match="enclose no"):
        uq.karhunen_loeve(uq.Exponential(1), plate @ turn @ turn.T, 2)
    film = RNG.random((300, 3)) * [1, 1, 1e-4]
    assert uq.karhunen_loeve(uq.Exponential(1e3), film, 1).eigenvalues[0] > 0.7e-4


@pytest.mark.parametrize(
    "call",
    [
        lambda: uq.variogram(STATIONS, FIELD, direction=0, tolerance=22.5),
        lambda: uq.variogram(STATIONS, FIELD, direction=0, tolerance=5),
        lambda: uq.variogram(STATIONS, FIELD, direction=45),
        lambda: uq.Exponential([2, 1], angle=-30),
        lambda: uq.Matern(1.5, [2, 1], angle=135),
    ],
)
def test_an_angle_in_degrees_is_pointed_out(call):
    with pytest.warns(uq.AccuracyWarning, match=r"np\.radians"):
        call()


def by_lagrange(values, F, f, x):
    """The mean and the variance of universal kriging, from the bordered system."""
    system = np.block([[KERNEL(STATIONS, STATIONS), F], [F.T, np.zeros((F.shape[1],) * 2)]])
    right = np.vstack([KERNEL(STATIONS, x), f.T])
    weights = np.linalg.solve(system, right)
    return values @ weights[: len(F)], 1 - np.sum(weights * right, axis=0)


@pytest.mark.parametrize("rows", [slice(None), slice(5)])
def test_the_maps_covariates_count_even_at_the_stations(rows):
    now = np.c_[np.ones(80), RNG.random(80)]
    later, values = (now + np.array([0, 1]))[rows], FIELD + now @ [3, 5]
    found = uq.condition(KERNEL, STATIONS, values, trend=(now, later), where=STATIONS[rows])
    assert_allclose([found.mean, found.variance], by_lagrange(values, now, later, STATIONS[rows]))
    assert_allclose(found.covariance().diagonal(), found.variance)


@pytest.mark.parametrize("has_covariate", [True, False])
def test_values_that_need_a_constant_which_the_trend_lacks(has_covariate):
    height = RNG.random(80)
    trend, signal = ((height, np.ones(9)), 4 * height) if has_covariate else (None, 0)
    uq.condition(KERNEL, STATIONS, FIELD + signal, trend=trend, where=MAP)
    with pytest.warns(uq.AccuracyWarning, match="offset by about (9|10).*column of ones"):
        uq.condition(KERNEL, STATIONS, FIELD + signal + 10, trend=trend, where=MAP)


def test_a_quadratic_trend_on_a_small_plot_in_map_coordinates():
    def quadratic(points):
        x, y = points.T
        return np.c_[np.ones(len(x)), x, y, x * x, x * y, y * y]

    values = FIELD + quadratic(STATIONS / 50).sum(axis=1)
    found = uq.condition(KERNEL, CORNER + STATIONS, values, trend=quadratic, where=CORNER + MAP)
    expected = by_lagrange(values, quadratic(STATIONS / 50), quadratic(MAP / 50), MAP)
    assert_allclose([found.mean, found.variance], expected, atol=1e-3)
    with pytest.raises(ValueError, match="subtract the centre"):
        uq.condition(KERNEL, CORNER + STATIONS / 1000, values, trend=quadratic, where=CORNER + MAP)


def test_a_mistyped_station_is_named_and_sets_no_scale():
    stations, values = np.vstack([CORNER + STATIONS, [0, 0]]), np.append(FIELD, 0)
    with pytest.warns(uq.AccuracyWarning, match="Row 80 of points"):
        fit = uq.fit_kernel(KERNEL, stations, values, 0)
    with pytest.warns(uq.AccuracyWarning, match="Row 80 of points"):
        bins = uq.variogram(stations, values)
    clean = uq.fit_kernel(KERNEL, STATIONS, FIELD, 0)
    assert fit.kernel.length == pytest.approx(clean.kernel.length, rel=0.1)
    assert_array_equal(bins.counts, uq.variogram(STATIONS, FIELD).counts)


def test_a_length_at_the_end_of_the_search_is_pointed_out():
    # Two sites, each far too small for the range of lengths that their distance suggests.
    stations = STATIONS + 1e8 * (np.arange(80) % 2)[:, None]
    with pytest.warns(uq.AccuracyWarning, match="hardly determine the length"):
        uq.fit_kernel(KERNEL, stations, FIELD, 0)


def test_one_point_of_many_dimensions_is_no_transposed_table():
    point, kernel = np.ones((1, 6)), uq.Matern(2.5, [1] * 6)
    for each in kernel, kernel + uq.Exponential(1), 2 * kernel:
        assert uq.gaussian_field(each, point).shape == (1,)
    assert uq.condition(uq.Exponential(1), np.eye(6), np.zeros(6), where=point).shape == (1,)


def test_single_precision_edges_change_no_count_in_map_coordinates():
    stations, edges = CORNER + 10 * STATIONS, np.arange(0, 500, 100)
    single, double = (
        uq.variogram(stations, FIELD, edges.astype(kind), direction=0.4, tolerance=0.1).counts
        for kind in (np.float32, float)
    )
    assert_array_equal(single, double)


def test_a_gentle_slope_that_is_coarsely_rounded_is_flat_and_small_units_are_not():
    plan = STATIONS / 100
    with pytest.raises(ValueError, match="enclose no"):
        uq.karhunen_loeve(uq.Exponential(1), np.c_[plan, 0.01 * plan[:, 0]].round(3), 2)
    units = [1e4, 1e-3]
    single = uq.karhunen_loeve(uq.Exponential(units), np.float32(plan * units), 2)
    assert_allclose(
        single.eigenvalues, 10 * uq.karhunen_loeve(KERNEL, 20 * plan, 2).eigenvalues / 400, 1e-4
    )


def test_a_cross_line_or_a_nested_survey_has_no_stray_points():
    transect = np.c_[np.linspace(0, 1000, 78), STATIONS[2:, 1] / 1000]
    for stations in np.r_[transect, [[500, -400], [500, 400]]], np.r_[STATIONS[9:] / 1e4, MAP]:
        assert uq.variogram(stations, FIELD).counts.sum() > 0


def test_a_kernel_that_is_not_symmetric_is_refused():
    x = np.linspace(0, 1, 12)
    with pytest.raises(ValueError, match="symmetric"):
        uq.condition(lambda a, b: np.exp(-abs(a - b.T)) * (1 + a), x, x, 0.05, where=[0.3])
