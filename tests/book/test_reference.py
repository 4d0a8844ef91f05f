"""The reference pages say what the code does."""

import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import uqlib as uq

REFERENCE = Path(__file__).parents[2] / "book/reference"
NOTATION = (REFERENCE / "notation.md").read_text(encoding="utf-8")
MATRIX = {
    "uqlib": lambda kernel, x: kernel(x, x),
    "GSTools": lambda model, x: np.array([model.cov_spatial((x - point).T) for point in x]),
    "scikit-learn": lambda kernel, x: kernel(x, x),
    "OpenTURNS": lambda model, x: [[model.computeAsScalar(p, q) for p in x] for q in x],
}


@pytest.mark.parametrize("d", [1, 2, 3])
@pytest.mark.parametrize("nu", [0.8, 2.5])
def test_the_conversion_table_as_printed(d, nu):
    names = {"L": 0.3, "v": 4.0, "nu": nu, "d": d, "a": 0.5}
    exec(re.search(r"```python\n(.*?)```", NOTATION, re.DOTALL)[1], names)
    x = np.random.default_rng(0).random((8, d))
    rows = re.findall(rf"\| ({'|'.join(MATRIX)}) \| `(.*)` \|", NOTATION)
    assert len(rows) == 22
    for library, call in rows if d == 2 else rows[:-2]:  # the last two are turned in the plane
        matrix = MATRIX[library](eval(call, names), x)
        if library == "uqlib":  # it heads each group of rows
            ours = matrix
        else:
            assert_allclose(matrix, ours, rtol=1e-9, err_msg=call)


ENTRY = r"(?m)^\.\. auto(?:class|function):: (\w+)(?:\(\))?$"


def test_the_api_page_lists_every_public_name():
    listed = re.findall(ENTRY, (REFERENCE / "api.md").read_text("utf-8"))
    public = {*uq.__all__, *uq.models.__all__, *uq.display.__all__} - {"models"}
    assert set(listed) == public


def test_each_summary_table_lists_all_the_entries_below_it():
    for section in (REFERENCE / "api.md").read_text("utf-8").split("\n## ")[1:]:
        entries = re.findall(ENTRY, section)
        assert re.findall(r"(?m)^   (\w+)$", section) == (entries if entries[1:] else [])
