"""Spoil one argument at a time, in a call of every public name."""

import dis
import inspect
import math
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import uqlib as uq
from tests.public_calls import CALLS, NO_INPUT

# Labels and slider values may be anything, and any function has a source.
UNCHECKED = {("table", "columns"), ("explore", "value"), ("source", "function")}
# These return what they could do with a huge count, and must say why it is not more.
TOO_MANY = {
    (CALLS["monte_carlo"], "n"): "stopped early: it needs a cost of about 1e.15",
    (CALLS["pcn"], "thin"): "thin=1000000000000000 keeps only 0 of the 60 steps",
}


def arguments(kind):
    return [
        pytest.param(call, argument, parameter.default, id=f"{name}-{argument}")
        for name, call in CALLS.items()
        for argument, parameter in inspect.signature(call).parameters.items()
        if isinstance(parameter.default, kind) and (name, argument) not in UNCHECKED
    ]


def is_ours(error):
    """Whether uqlib wrote this error, or added to it how it had called the user's function."""
    last = error.__traceback__
    while last.tb_next:
        last = last.tb_next
    code = last.tb_frame.f_code
    raised = dis.opname[code.co_code[last.tb_lasti]] == "RAISE_VARARGS"
    in_library = Path(uq.__file__).parent in Path(code.co_filename).parents
    notes = " ".join(getattr(error, "__notes__", []))
    return (raised and in_library) or "many rows at once" in notes or "every pair" in notes


def is_refused(call, argument, value, warning=None):
    """False for a finite result, and true for an error of the library's own.

    A warning is neither, and fails the test, unless its text matches the one that is expected.
    """
    try:
        with warnings.catch_warnings():
            if warning:
                warnings.filterwarnings("ignore", warning)
            assert np.isfinite(call(**{argument: value})).all(), value
    except (TypeError, ValueError) as error:
        if not is_ours(error):
            raise
        return True
    return False


def test_a_warning_is_no_refusal():
    def careless(x):
        warnings.warn("Something unrelated", stacklevel=1)
        return 0.0

    with pytest.raises(UserWarning, match="unrelated"):
        is_refused(careless, "x", math.nan)


def test_every_public_name_is_called():
    public = {*uq.__all__, *uq.models.__all__, *uq.display.__all__}
    assert {name.split(".")[0] for name in CALLS} == public - NO_INPUT


@pytest.mark.parametrize(("call", "argument", "data"), arguments(np.ndarray))
def test_lists_integers_and_pandas_give_the_same_result(call, argument, data):
    labelled = (pd.Series if data.ndim == 1 else pd.DataFrame)(data, np.arange(len(data))[::-1])
    for form in data.tolist(), data.astype(int), data.astype("f4"), labelled:
        assert_allclose(call(**{argument: form}), call(), rtol=1e-13)


@pytest.mark.parametrize(("call", "argument", "data"), arguments(np.ndarray))
def test_data_in_the_wrong_shape_or_with_holes(call, argument, data):
    holed = data.copy()
    holed.flat[-1] = math.nan
    assert is_refused(call, argument, holed)
    masked = np.ma.array(data, mask=np.isnan(holed))
    assert is_refused(call, argument, masked)
    assert is_refused(call, argument, list(masked))
    assert_allclose(call(**{argument: np.ma.array(data, mask=False)}), call(), rtol=1e-13)
    assert is_refused(call, argument, "abc")
    for odd in np.atleast_2d(data).T, data[None], data[:1], data[0], data[:0], 0 * data, -data:
        # Either answer will do, but not a stray exception or a warning about something else.
        is_refused(call, argument, odd, ".*(transpose it|does not allow)")


@pytest.mark.parametrize(("call", "argument", "count"), arguments(int))
def test_counts(call, argument, count):
    assert_allclose(call(**{argument: np.int32(count)}), call(), rtol=1e-13)
    for wrong in count + 0.5, -1, math.nan:
        assert is_refused(call, argument, wrong)
    is_refused(call, argument, 0)
    if (call, argument) in TOO_MANY:
        with pytest.warns(UserWarning, match=TOO_MANY[call, argument]):
            call(**{argument: 10**15})
    else:
        # Upper limits and batch sizes cost nothing until they are reached.
        assert is_refused(call, argument, 10**15) != (argument in ("limit", "batch", "max_level"))


@pytest.mark.parametrize(("call", "argument", "number"), arguments(float))
def test_parameters(call, argument, number):
    same = int(number) if number.is_integer() else np.float64(number)
    assert_allclose(call(**{argument: same}), call(), rtol=1e-13)
    assert is_refused(call, argument, math.nan)
    assert is_refused(call, argument, np.ma.array(number, mask=True))
    assert is_refused(call, argument, str(number))
    assert is_refused(call, argument, math.inf) != (argument in ("nu", "max_cost"))
    signed = argument in ("mean", "drift", "mu", "slope", "spread", "initial")
    assert is_refused(call, argument, -number) != (signed or call is CALLS["Decay"])
    is_refused(call, argument, 0)


@pytest.mark.parametrize(("call", "argument", "function"), arguments(type(is_ours)))
def test_functions_that_take_one_row_or_return_nothing(call, argument, function):
    def by_math(*given):
        arrays = [value for value in given if isinstance(value, np.ndarray)]
        return math.exp(arrays[-1].tolist()) if arrays else 0.5

    for wrong in by_math, lambda *given, **named: None, "f":
        assert is_refused(call, argument, wrong)


@pytest.mark.parametrize(("call", "argument", "function"), arguments(type(is_ours)))
@pytest.mark.parametrize(
    ("spoil", "cause"),
    [(lambda x: np.ma.array(x, mask=True), "(?i)nan"), (lambda x: 1j * x, "is complex")],
    ids=["masked", "complex"],
)
def test_functions_that_return_masked_or_complex_values(call, argument, function, spoil, cause):
    if argument != "draw":
        with pytest.raises(ValueError, match=cause):
            call(**{argument: lambda *given: spoil(np.array(function(*given)))})


@pytest.mark.parametrize("family", [uq.Exponential, uq.SquaredExponential, uq.SeparableExponential])
@pytest.mark.parametrize("length", [0, -1, [1, 0]])
def test_a_length_must_be_positive(family, length):
    with pytest.raises(ValueError, match="length must be a positive"):
        family(length)


def test_transposed_points_are_pointed_out():
    with pytest.warns(UserWarning, match="transpose"):
        uq.gaussian_field(uq.Exponential(1), np.eye(2, 5))


def test_a_function_that_sums_over_all_points_is_no_constant():
    kernel, grid = uq.Exponential(1), uq.Grid((3, 3))
    with pytest.raises(ValueError, match="axis=1"):
        uq.Cholesky(kernel, grid, mean=np.linalg.norm)
    with pytest.raises(ValueError, match="axis=1"):
        uq.models.random_load_poisson(grid, kernel, mean=np.max)
    assert_allclose(uq.Cholesky(kernel, grid, mean=lambda x: 2).mean, 2)


def test_an_expansion_is_not_mistaken_for_an_array():
    with pytest.raises(TypeError, match=r"u\.mean"):
        np.exp(uq.models.Decay().galerkin(1, [0, 1]))


def test_a_table_takes_a_data_frame_and_refuses_a_lone_number():
    assert repr(uq.display.table(pd.DataFrame({"a": [1, 2]}))).split() == ["a", "1", "2"]
    with pytest.raises(TypeError, match="each name to a list"):
        uq.display.table({"a": 1})


def test_source_refuses_a_name():
    with pytest.raises(TypeError, match="themselves"):
        uq.display.source("mlmc")
