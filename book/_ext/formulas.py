r"""Let formulas that stand side by side, with \qquad between them, stack on a narrow screen.

MathJax 3 sets a displayed equation as one box. So each formula gets a box of its own, in a row that
wraps. course.css then breaks a formula that is still too wide at its relations.
"""

import re

from bs4 import BeautifulSoup

_TOKEN = re.compile(r"\\[a-zA-Z]+|\\.|[{}%&]", re.DOTALL)
_DEPTH = {"{": 1, r"\begin": 1, r"\left": 1, "}": -1, r"\end": -1, r"\right": -1}
_REACHING = ("\\\\", "&", r"\color", r"\textstyle", r"\tag")  # These act on the whole equation.


def side_by_side(tex: str) -> list[str]:
    r"""The formulas between each \qquad that is in no group, environment or stretched bracket."""
    # Sphinx puts this round any equation with a matrix or a list of cases in it.
    inner = re.sub(r"(?s)^\\begin\{split\}(.*)\\end\{split\}$", r"\1", tex.strip())
    formulas, start, depth = [], 0, 0
    for token in _TOKEN.finditer(inner):
        depth += _DEPTH.get(token[0], 0)
        if token[0] == "%" or (depth == 0 and token[0] in _REACHING):
            return [tex]
        if depth == 0 and token[0] == r"\qquad":
            formulas.append(inner[start : token.start()])
            start = token.end()
    return [formula for formula in [*formulas, inner[start:]] if formula.strip()]


def stack(page: BeautifulSoup) -> None:
    for equation in page.select("div.math"):
        for text in equation.find_all(string=re.compile(r"\\\["), recursive=False):
            row = page.new_tag("div", attrs={"class": "formulas"})
            tex = text.strip().removeprefix(r"\[").removesuffix(r"\]")
            row.string = "".join(rf"\[{formula}\]" for formula in side_by_side(tex))
            text.replace_with(row)
