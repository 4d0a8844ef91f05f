"""Give the primers the letters A, B, ..., which the PDF also gives them as its first appendices.

Sphinx can only count. Figures, equations and examples take their prefix from their page's number.
"""

from pathlib import Path
from typing import Any

from course import Course
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.environment.collectors.toctree import TocTreeCollector


def use_letters(app: Sphinx) -> None:
    count = TocTreeCollector.assign_section_numbers

    def count_and_letter(collector: TocTreeCollector, env: Any) -> list[str]:
        changed, course = count(collector, env), Course(Path(app.srcdir))
        for page in course.primers:
            letter, numbers = course.number(page).rstrip("."), env.toc_secnumbers.get(page, {})
            numbers.update({key: old and (letter, *old[1:]) for key, old in numbers.items()})
            for title in [env.titles[page], *env.tocs[page].findall(nodes.reference)]:
                if title.get("secnumber"):
                    title["secnumber"] = [letter, *title["secnumber"][1:]]
        return changed

    TocTreeCollector.assign_section_numbers = count_and_letter


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("builder-inited", use_letters)  # after sphinx-multitoc-numbering has put in its own
    return {"parallel_read_safe": True, "parallel_write_safe": True}
