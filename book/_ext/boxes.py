"""The boxes on the site: those that fold, the questions in "Check yourself", and the stars.

They are plain HTML, so they work without a script, and a screen reader names each by its title.
CONTRIBUTING.md shows how to write them.
"""

import re
from string import ascii_lowercase

from bs4 import BeautifulSoup, Tag
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util import logging

DEEPER = "Going deeper"
RIGHT, WRONG = "Right.", "Not right."
VERDICT = f"{re.escape(RIGHT)}|{re.escape(WRONG)}"
_LEVELS = {1: "a drill", 2: "a standard problem", 3: "a hard problem"}
_FORM = (
    f"'Check yourself' must end with a list of options. Under each goes one bullet, which starts "
    f"with '{WRONG}' or, for just one option, with '{RIGHT}', and then says why."
)

logger = logging.getLogger(__name__)


def questions(tree: nodes.Element) -> list[nodes.admonition]:
    return [box for box in tree.findall(nodes.admonition) if "check" in box["classes"]]


def mark_options(app: Sphinx, doctree: nodes.document) -> None:
    """Refuse a question of the wrong form, and set each option's verdict in bold."""
    for box in questions(doctree):
        options = box[-1] if isinstance(box[-1], nodes.bullet_list) else nodes.bullet_list()
        verdicts = [_verdict(option) for option in options]
        if len(verdicts) < 2 or None in verdicts or verdicts.count(RIGHT) != 1:
            logger.warning(_FORM, location=box)
            continue
        options["classes"].append("options")
        for option, verdict in zip(options, verdicts, strict=True):
            reason = option[1].next_node(nodes.paragraph)
            reason[:1] = [nodes.strong(text=verdict), nodes.Text(reason[0].removeprefix(verdict))]


def _verdict(option: nodes.list_item) -> str | None:
    if len(option) != 2 or not isinstance(option[1], nodes.bullet_list) or len(option[1]) != 1:
        return None
    opening = option[1].next_node(nodes.Text)  # which must be plain, as the build makes it bold
    found = re.match(rf"({VERDICT})\s", opening or "")
    return found and found[1]


def fold(page: BeautifulSoup) -> None:
    """Each dropdown box, and each section called "Going deeper", becomes a <details>."""
    for box in page.select("div.admonition.dropdown"):
        title = box.select_one(":scope > .admonition-title")
        if title is not None:
            box.name, title.name = "details", "summary"
            box["class"] = " ".join(box["class"]).replace("dropdown", "folded")
    for heading in page.select("section > h3"):
        if DEEPER in heading.text:
            box = page.new_tag("details", attrs={"class": "deeper admonition folded"})
            rest = list(heading.next_siblings)
            heading.wrap(page.new_tag("summary", attrs={"class": "admonition-title"})).wrap(box)
            box.extend(rest)
    # A tap on a title must open the box, and not follow a link in it.
    for link in page.select("summary a.headerlink"):
        link.decompose()
    for link in page.select("summary a"):
        link.unwrap()
    for summary in page.select("summary[aria-label]"):
        del summary["aria-label"]  # myst-nb gives them all the same one


def make_options_answer(page: BeautifulSoup) -> None:
    """Choosing an option unfolds its verdict and the reason."""
    for options in page.select(".check > ul.options"):
        options.name = "div"
        for letter, option in zip(ascii_lowercase, options.select(":scope > li"), strict=False):
            words, reason = option.find_all(recursive=False)
            option.name, words.name = "details", "summary"
            words.insert(0, f"({letter}) ")
            option["class"] = "right" if reason.text.strip().startswith(RIGHT) else "wrong"
            reason.select("li")[0].unwrap()
            reason.unwrap()


def name_stars(page: BeautifulSoup) -> None:
    """Without a label, a screen reader says "black star" once for each."""
    for title in page.select(".exercise > .admonition-title, .solution > .admonition-title"):
        for text in title.find_all(string=re.compile("★")):
            before, stars, after = re.split("(★+)", text, maxsplit=1)
            text.replace_with(before, _stars(page, stars), after)


def _stars(page: BeautifulSoup, stars: str) -> Tag:
    label = _LEVELS.get(len(stars), f"{len(stars)} stars")
    attributes = {"role": "img", "aria-label": label, "title": label}
    return page.new_tag("span", attrs=attributes, string=stars)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("doctree-read", mark_options)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
