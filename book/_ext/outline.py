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
from stray_markup import stray_markup

SUFFIX = ".slides.md"
_REQUEST = re.compile(r"\{\{(.*?)\}\}(?!\})")
# "Note:" alone is left for the room, since a slide may well say that.
_NOTES = re.compile(
    r"""(?ix) [\s>\#]* (?P<bold>[*_]*)
    (?: (?:speaker|presenter|lecturer)['\N{RIGHT SINGLE QUOTATION MARK}]?s?\s+notes? | notes
        | note(?=[*_\s]*[(\[]\d) )
    (?=[*_\s]*(?:[:(\[\d]|$))
    (?P=bold)? :? (?P=bold)? \s* (?: [(\[](?P<time>[^)\]]*)[)\]] | (?P<bare>\d[^:\n]{,12})(?=:) )?
    (?P=bold)? :? (?P=bold)? [ ]*"""
)
_MINUTES = re.compile(r"(?i) *(\d+(?:[.,]\d+)?) *(?:m|mins?|minutes?)\.? *")
_PICTURES = (".png", ".jpg", ".jpeg", ".gif", ".svg", ".webp")
_CUT_FORMULA = r"Markdown cuts this formula. Put blank lines round $$...$$, and \vert in a table."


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
    for number, line, is_code in _lines(_read(outline)):
        if line.lstrip().startswith("## ") and not is_code:
            passage = Passage(number + 1)
            drafts.append(Draft(Passage(number, line.strip()[3:].strip()), [passage]))
        elif not drafts:
            if line.strip():
                message = "this text is on no slide. Start a slide above it, with '## Its title'."
                raise SourceError(outline, number, message)
        elif is_code:
            passage.text += line
        elif passage is drafts[-1].notes:
            if line.strip() == "--":
                raise SourceError(outline, number, "the notes must come after the last step.")
            passage.text += line
        elif line.strip() == "--":
            passage = Passage(number + 1)
            drafts[-1].steps.append(passage)
        elif found := _NOTES.match(line):
            passage = drafts[-1].notes = Passage(number, line[found.end() :])
            drafts[-1].minutes = _minutes(found["time"] or found["bare"], outline, number)
        else:
            passage.text += line
    return drafts


def _read(outline: Path) -> str:
    try:
        return outline.read_text("utf-8-sig")
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise SourceError(outline, line, "save this file with the encoding UTF-8.") from None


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
        if fault := stray_markup(passage.text):
            raise SourceError(self.outline, passage.line + fault[0], fault[1])
        blocks = (_MARKDOWN.parseInline if inline else _MARKDOWN.parse)(passage.text)
        for place, block in enumerate(blocks):
            line = passage.line + _span(block).start
            self._check_block(block, line)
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

    def _check_block(self, block: Token, line: int) -> None:
        if block.type == "fence" and block.info.startswith("{"):
            raise SourceError(self.outline, line, "an outline has no directives.")
        if block.type == "fence" and len(_span(block)) < block.content.count("\n") + 2:
            raise SourceError(self.outline, line, "this fence of code is never closed.")
        words = "".join(token.content for token in block.children or [] if token.type == "text")
        is_cut = words.count("$") > block.content.count(r"\$")
        if is_cut or (block.type == "math_block" and "$$" in block.content):
            raise SourceError(self.outline, line, _CUT_FORMULA)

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

    def _copy(self, address: str) -> str:
        """The address of an instructor's own picture, once it is beside the decks."""
        if urlsplit(address).scheme:
            return address
        source = self.outline.parent / unquote(address)
        if not source.is_file():
            raise LookupError(f"there is no picture {source}. Its path starts at the outline.")
        if source.suffix.lower() not in _PICTURES:
            raise LookupError(f"a browser cannot show {source.name}. Save it as PNG or SVG.")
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
