import pytest
from formulas import side_by_side

MATRIX = r"\begin{pmatrix} 1 \qquad 2 \\ 3 \end{pmatrix}"


@pytest.mark.parametrize(
    ("tex", "formulas"),
    [
        (r"a = \{1\}, \qquad b = 2", [r"a = \{1\},", "b = 2"]),
        (rf"\begin{{split}}A = {MATRIX}, \qquad b\end{{split}}", [f"A = {MATRIX},", "b"]),
        (r"\left( a \qquad b \right) \rightarrow {c \qquad d}", None),
        (r"\begin{split}a &= 1 \qquad b \\ c &= 2\end{split}", None),
        (r"\begin{split}a &= 1 \qquad b\end{split}", None),
        ("a % old \\qquad c\n+ b", None),
        (r"\color{red} a \qquad b", None),
    ],
)
def test_only_an_outermost_gap_parts_two_formulas(tex, formulas):
    assert [formula.strip() for formula in side_by_side(tex)] == (formulas or [tex])


def test_a_backslash_keeps_its_space():
    assert side_by_side(r"a,\ \qquad b")[0] == r"a,\ "
