"""Make a chapter's slides from its outline, which holds their words and names what they show.

The teaching guide describes the format. Whatever would reach the room as raw markup is an error.
"""

import hashlib
import re
import shutil
from collections.abc import Iterator
from dataclasses import dataclass, field
from html import escape
from itertools import groupby
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from bs4 import Tag
from course import SourceError
from deck import Slide
from markdown_it import MarkdownIt
from markdown_it.token import Token
from mdit_py_plugins.dollarmath import dollarmath_plugin
from mdit_py_plugins.myst_role import myst_role_plugin
from pulling import name_of, pulled

SUFFIX = ".slides.md"
_REQUEST = re.compile(r"\{\{(.*?)\}\}(?!\})")
# "Note:" alone is left for the room, since a slide may well say that.
_NOTES = re.compile(r"(?i) *[*_]*(?:speaker'?s? +)?(?:notes? *\((.*?)\)|notes(?=[*_ ]*:))[*_: ]*")
_MINUTES = re.compile(r"(?i) *(\d+(?:[.,]\d+)?) *(?:m|mins?|minutes?)\.? *")
_STRAY = {
    r"\{\{|\}\}": "a pair of double braces is not closed on its line.",
    r"^##\S": "put a space between ## and the slide's title.",
    r"^:::": "an outline has no boxes. Put the box in the chapter, and pull it in by its label.",
    r"<!--": "a comment would be shown to the room. Put it in the notes.",
}


def _maths(formula: str, options: dict[str, Any]) -> str:
    return escape(rf"\[{formula}\]" if options["display_mode"] else rf"\({formula}\)")


def _read_request(state: Any, silent: bool) -> bool:
    """An inline rule, so that {{ label }} works in a list or a table, and not in code or maths."""
    if found := _REQUEST.match(state.src, state.pos):
        if not silent:
            state.push("request", "", 0).content = found[1].strip()
        state.pos = found.end()
    return bool(found)


_MARKDOWN = (
    MarkdownIt("commonmark", {"html": False})
    .enable("table")
    .use(dollarmath_plugin, double_inline=True, allow_labels=False, renderer=_maths)
    .use(myst_role_plugin)
)
_MARKDOWN.inline.ruler.push("request", _read_request)


@dataclass
class Passage:
    """Some lines of the outline, and the number of the first."""

    line: int
    text: str = ""


@dataclass
class Draft:
    """A slide as its outline has it."""

    title: Passage
    steps: list[Passage]
    notes: Passage = field(default_factory=lambda: Passage(0))
    minutes: float = 0


def slides_from(outline: Path, chapter: Tag, pictures: Path) -> list[Slide]:
    """One for each heading of the outline. Its own pictures are copied to the folder `pictures`."""
    # The student edition has no solutions, and must get the same deck.
    for unwanted in chapter.select(".solution"):
        unwanted.decompose()
    render = Renderer(outline, chapter, pictures)
    slides, elapsed = [], 0.0
    for draft in _drafts(outline):
        first, *later = map(render, draft.steps)
        body = first + "".join(f'<div class="fragment">{step}</div>' for step in later)
        elapsed += draft.minutes
        timing = f"<p><b>{draft.minutes:g} min, which ends at {elapsed:g}.</b></p>"
        notes = (timing if draft.minutes else "") + render(draft.notes)
        kind = "question" if draft.title.text.startswith("Question") else "point"
        slides.append(Slide(render(draft.title, inline=True), kind, body, notes))
        if draft.title.text.startswith("End of lecture"):
            elapsed = 0
    return slides


def _drafts(outline: Path) -> list[Draft]:
    drafts: list[Draft] = []
    passage = Passage(0)
    for number, line, is_code in _lines(outline.read_text("utf-8-sig")):
        if line.startswith("## ") and not is_code:
            passage = Passage(number + 1)
            drafts.append(Draft(Passage(number, line[3:].strip()), [passage]))
        elif not drafts:
            if line.strip():
                message = "this text is on no slide. Start a slide above it, with '## Its title'."
                raise SourceError(outline, number, message)
        elif is_code or passage is drafts[-1].notes:
            passage.text += line
        elif line.strip() == "--":
            passage = Passage(number + 1)
            drafts[-1].steps.append(passage)
        elif found := _NOTES.match(line):
            passage = drafts[-1].notes = Passage(number, line[found.end() :])
            drafts[-1].minutes = _minutes(found[1], outline, number)
        else:
            passage.text += line
    return drafts


def _lines(text: str) -> Iterator[tuple[int, str, bool]]:
    """Each line with its number, and whether it is inside a fence of code."""
    fences = [_span(token) for token in _MARKDOWN.parse(text) if token.type == "fence"]
    for index, line in enumerate(text.split("\n")):
        yield index + 1, f"{line}\n", any(index in fence for fence in fences)


def _span(block: Token) -> range:
    """The lines that it covers, from 0."""
    return range(*block.map or [0])


def _minutes(time: str | None, outline: Path, line: int) -> float:
    if time is None:
        return 0
    if found := _MINUTES.fullmatch(time):
        return float(found[1].replace(",", "."))
    raise SourceError(outline, line, f"cannot read the time {time!r}. Write 'Notes (1.5 min):'.")


@dataclass
class Renderer:
    """Turns a passage into HTML."""

    outline: Path
    chapter: Tag
    pictures: Path

    def __call__(self, passage: Passage, inline: bool = False) -> str:
        blocks = (_MARKDOWN.parseInline if inline else _MARKDOWN.parse)(passage.text)
        for place, block in enumerate(blocks):
            line = passage.line + _span(block).start
            if block.type == "fence":
                self._check_fence(block, line)
            children = block.children or []
            for token in children:
                line += token.type in ("softbreak", "hardbreak")
                try:
                    self._resolve(token)
                except LookupError as error:
                    raise SourceError(self.outline, line, str(error)) from None
            # A box or a figure cannot stand inside <p>.
            is_request = any(token.meta.get("is_block") for token in children)
            if is_request and place and blocks[place - 1].type == "paragraph_open":
                blocks[place - 1].hidden = blocks[place + 1].hidden = True
                block.children = list(_between_paragraphs(children))
        return _MARKDOWN.renderer.render(blocks, _MARKDOWN.options, {})

    def _check_fence(self, fence: Token, line: int) -> None:
        if fence.info.startswith("{"):
            raise SourceError(self.outline, line, _STRAY[r"^:::"])
        if len(_span(fence)) < fence.content.count("\n") + 2:
            raise SourceError(self.outline, line, "this fence of code is never closed.")

    def _resolve(self, token: Token) -> None:
        if token.type == "request":
            token.type, token.content = "html_inline", str(pulled(token.content, self.chapter))
            token.meta["is_block"] = True
        elif token.type == "myst_role":
            if token.meta["name"] not in ("eq", "ref", "numref", "prf:ref"):
                raise LookupError(f"an outline does not know the role {{{token.meta['name']}}}.")
            token.type, token.content = "html_inline", str(name_of(token.content, self.chapter))
        elif token.type == "image":
            token.attrs["src"] = self._copy(str(token.attrs["src"]))
        elif token.type == "text":
            for pattern, message in _STRAY.items():
                if re.search(pattern, token.content):
                    raise LookupError(message)

    def _copy(self, address: str) -> str:
        """The address of an instructor's own picture, once it is beside the decks."""
        if urlsplit(address).scheme:
            return address
        source = self.outline.parent / unquote(address)
        if not source.is_file():
            raise LookupError(f"there is no picture {source}. Its path starts at the outline.")
        name = hashlib.sha256(source.read_bytes()).hexdigest()[:16] + source.suffix
        self.pictures.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, self.pictures / name)
        return f"{self.pictures.name}/{name}"


def _between_paragraphs(tokens: list[Token]) -> Iterator[Token]:
    """The tokens, with a paragraph round each run of words between the blocks."""
    for is_block, group in groupby(tokens, lambda token: bool(token.meta.get("is_block"))):
        run = list(group)
        if is_block:
            yield from run
        elif any(token.content.strip() for token in run):
            yield from [Token("paragraph_open", "p", 1), *run, Token("paragraph_close", "p", -1)]
