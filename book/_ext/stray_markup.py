"""Find what an outline's author meant as markup, but the room would see as raw text."""

import re

_CODE_OR_MATHS = re.compile(
    r"(?ms)^ *(```|~~~).*?^ *\1|(`+).+?\2|\\[$\\]|\$\$.+?\$\$(?! *\(eq)|\$[^$]+\$"
)
_ADVICE = {
    r"\{\{(?![^\n]*\}\})": "a pair of double braces is not closed on its line.",
    r"(?m)^##[^\s#]": "put a space between ## and the slide's title.",
    r"(?m)^ *:::": "an outline has no boxes. Put the box in the chapter, and pull it in by label.",
    r"<!--": "a comment would be shown to the room. Put it in the notes.",
    r"</?(?:br|img|aside|div|span|iframe|video)\b": "an outline shows HTML as text.",
    r"\\[(\[]": "write a formula between $ and $, or $$ and $$.",
    r"!\[[^\]]*\]\([^)<\"]* [^)\"]*\)": "put a picture's path between < and > if it has a space.",
    r"\)\{\w+=": "a picture takes no options. It fills the room that the words leave.",
    r"\$": r"a formula is not closed, or has a label. For a dollar sign, write \$.",
}


def stray_markup(text: str) -> tuple[int, str] | None:
    """The first fault's line, counted from 0, and what to do about it."""
    words = _CODE_OR_MATHS.sub(lambda found: "x" + "\n" * found[0].count("\n"), text)
    for pattern, advice in _ADVICE.items():
        if found := re.search(pattern, words):
            return words.count("\n", 0, found.start()), advice
    return None
