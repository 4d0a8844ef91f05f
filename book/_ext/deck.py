"""Slides, and a deck for a chapter with no outline: one statement or picture of its page each."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from html import escape

from bs4 import BeautifulSoup
from bs4.element import NavigableString, Tag

_STATEMENT = "div:is(.definition, .theorem, .lemma, .algorithm, .example, .warning, .check)"
_DISPLAY = "div.math[id], div.pst-scrollable-table-container, table"
_SPOKEN = "p, ul, ol, div.math, div.proof, div.deeper"


@dataclass
class Slide:
    """Everything is HTML."""

    heading: str
    kind: str
    body: str
    notes: str = ""

    def html(self) -> str:
        heading = f"<h2>{self.heading}</h2>" if self.heading else ""
        return (
            f'<section class="{self.kind}">{heading}<div class="body">{self.body}</div>'
            f'<aside class="notes">{self.notes}</aside></section>'
        )


def tidy(chapter: Tag) -> None:
    """Take from a built page what a slide must not have."""
    for clutter in chapter.select(".headerlink, .uq-forms"):
        clutter.decompose()
    for inner in chapter.select(".admonition section"):
        inner.name = "div"  # reveal.js takes every section for a slide
    for box in chapter.select("details.folded"):
        title = box.select("summary")[0]
        if title.h3:
            title.unwrap()
            box.unwrap()
        else:
            box.name, title.name = "div", "p"
    for hint in chapter.select(".exercise .hint"):
        hint["class"] = "hint admonition fragment"
    for number, question in enumerate(chapter.select(".check")):
        # Options of one name are open one at a time. The empty step opens the right one.
        for option in question.select("details"):
            option["name"] = f"question-{number}"
        question.append(Tag(name="span", attrs={"class": "fragment answer"}))


def title_slide(chapter: Tag, course: str) -> Slide:
    title = chapter.select("h1")[0].decode_contents()
    return Slide("", "title", f"<h1>{title}</h1><p>{escape(course)}</p>")


def slides_of(chapter: Tag, first: Slide) -> list[Slide]:
    """After the first, a slide for each thing worth showing, with the prose as notes."""
    for hidden in chapter.select("details.hide"):
        hidden.decompose()
    slides, title = [first], chapter.select("h1")[0].decode_contents()
    for heading, block in _blocks(chapter, title):
        if slide := _slide(heading, block):
            slides.append(slide)
        elif block.css.match(_SPOKEN):
            # Prose explains the last slide or leads to the next, so it is said over the last.
            slides[-1].notes += str(block)
    return slides


def _blocks(section: Tag, heading: str) -> Iterator[tuple[str, Tag]]:
    for child in section.find_all(recursive=False):
        if child.name in ("h2", "h3"):
            heading = child.decode_contents()
        elif child.name != "section":
            yield heading, child
        elif child.get("id") not in ("lab", "exercises", "further-reading"):
            yield from _blocks(child, heading)


def _slide(heading: str, block: Tag) -> Slide | None:
    before = block.find_previous_sibling()
    if figure := block.select_one("figure"):
        return Slide(heading, "picture", str(figure))
    if block.css.match(_STATEMENT):
        return Slide(heading, "statement", str(block))
    if block.css.match(_DISPLAY):
        lead = _lead_in(before) if block.css.match("div.math") else ""
        return Slide(heading, "display", lead + str(block))
    if block.css.match("#key-points > ul"):
        return Slide("Key points", "points", str(block))
    if block.name == "ul" and before and before.text.strip().endswith(("able to", "able\nto")):
        return Slide("After this chapter you will be able to", "points", str(block))
    return None


def _lead_in(paragraph: Tag | None) -> str:
    """The last sentence before an equation, or the last two if that is a mere "Then"."""
    if paragraph is None or paragraph.name != "p":
        return ""
    sentences = [""]
    for child in paragraph.children:
        is_text = isinstance(child, NavigableString)
        first, *rest = re.split(r"(?<=[.?])\s+", escape(str(child))) if is_text else [str(child)]
        sentences[-1:] = [sentences[-1] + first, *rest]
    words = len(BeautifulSoup(sentences[-1], "html.parser").text.split())
    return f"<p>{' '.join(sentences[-1 if words > 5 else -2 :])}</p>"
