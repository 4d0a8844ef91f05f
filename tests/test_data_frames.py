"""Columns are read by position, so a data frame whose names disagree with that is refused."""

import pickle
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import uqlib as uq
from uqlib._frames import column_names

TABLE = pd.DataFrame(np.random.default_rng(0).random((60, 2)), columns=["x", "y"])
VALUES = np.sin(4 * TABLE.x) + TABLE.y**2
KERNEL = uq.Matern(1.5, [0.5, 2])
BASIS = uq.PolynomialBasis([stats.uniform()] * 2, 4)


def expansion(table=TABLE):
    return uq.regress(table, VALUES, BASIS)


def fitted_mean():
    noise = 0.1 * np.random.default_rng(1).standard_normal(60)
    return uq.fit_kernel(uq.Matern(2.5, 1), TABLE, VALUES + noise, trend="linear").mean


def kriged(field=KERNEL, table=TABLE, trend="constant", **where):
    return uq.condition(field, table, VALUES, 0.1, trend, **where)


# Each of these has seen TABLE, and is then given another table.
LATER_USES = {
    "a map": lambda table: kriged(where=table).mean,
    "observations": lambda table: kriged(uq.gaussian_field(KERNEL, TABLE), table).mean,
    "further observations": lambda table: kriged(kriged(where=uq.Grid((3, 3))), table).mean,
    "covariates": lambda table: (
        kriged(trend=(TABLE * 0 + [1, 0] + TABLE * [0, 1], table), where=TABLE).mean
    ),
    "a kernel": lambda table: KERNEL(TABLE, table),
    "modes": lambda table: uq.karhunen_loeve(KERNEL, TABLE, 2).eigenfunctions(table),
    "a fitted mean": lambda table: fitted_mean()(table),
    "a field with that mean": lambda table: (
        uq.gaussian_field(KERNEL, table, mean=fitted_mean()).mean
    ),
    "an expansion": lambda table: expansion()(table),
    "its basis": lambda table: expansion().basis(table),
    "a combination": lambda table: (1 - 2 * expansion())(table),
    "a stored one": lambda table: pickle.loads(pickle.dumps(expansion()))(table),
    "a second fit": lambda table: (expansion() + expansion(table)).coefficients,
}


@pytest.mark.parametrize("use", LATER_USES.values(), ids=list(LATER_USES))
def test_columns_must_keep_their_order(use):
    expected = use(TABLE.to_numpy())
    for same in TABLE, TABLE.rename(columns=str.upper), pd.DataFrame(TABLE.to_numpy()):
        assert_allclose(use(same), expected)
    with pytest.raises(ValueError, match="Put them in one order"):
        use(TABLE[["y", "x"]])
    with pytest.warns(uq.AccuracyWarning, match="matched by position"):
        assert_allclose(use(TABLE.set_axis(["east", "north"], axis=1)), expected)


def test_a_fit_leaves_the_users_basis_without_names():
    expansion()
    assert BASIS(TABLE[["y", "x"]]).shape == (60, len(BASIS))


def test_any_table_with_columns_has_names():
    assert column_names(SimpleNamespace(columns=["a", "b"])) == ("a", "b")


@pytest.mark.parametrize(
    "column",
    [
        pd.date_range("2020", periods=60),
        pd.to_timedelta(range(60)),
        pd.array([*range(59), pd.NA], dtype="Float64"),
        [*range(59), pd.NA],
        [*range(59), np.nan],
        ["north"] * 60,
    ],
)
def test_the_column_at_fault_is_named(column):
    with pytest.raises(ValueError, match="column 'y'"):
        uq.variogram(TABLE.assign(y=column), VALUES)


@pytest.mark.parametrize("use", [uq.variogram, lambda x, y: uq.regress(x, y * 0, BASIS)])
def test_rows_that_were_sorted_apart_are_pointed_out(use):
    with pytest.warns(uq.AccuracyWarning, match="same row labels in different orders"):
        use(TABLE, VALUES.sort_values())
    use(TABLE.sort_values("x"), VALUES.loc[TABLE.sort_values("x").index])


def test_names_that_differ_only_in_case_are_still_told_apart():
    table = TABLE.set_axis(["t", "T"], axis=1)
    with pytest.raises(ValueError, match="Put them in one order"):
        expansion(table)(table[["T", "t"]])


def test_the_rows_of_covariates_are_checked_too():
    covariates = TABLE.assign(x=1.0)
    with pytest.warns(uq.AccuracyWarning, match="points and trend have the same row labels"):
        kriged(trend=(covariates[::-1], covariates), where=TABLE)
