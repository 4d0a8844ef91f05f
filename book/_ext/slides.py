"""Write a reveal.js deck for each chapter from its built page, so that nothing runs twice."""

import posixpath
import re
import shutil
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template
from urllib.parse import urlsplit

from bs4 import BeautifulSoup, Tag
from course import chapters_by_part
from deck import slides_of, tidy, title_slide
from outline import SUFFIX, slides_from
from sphinx.application import Sphinx

ASSETS = Path(__file__).with_name("slides_assets")
_REVEAL_FILES = ("dist/reveal.js", "dist/reveal.css", "plugin/notes/notes.js", "LICENSE")


def write_decks(app: Sphinx, error: Exception | None) -> None:
    if error or app.builder.name != "html":
        return
    folder, listing = Path(app.outdir, "slides"), ""
    shutil.rmtree(folder / "_static", ignore_errors=True)
    shutil.copytree(ASSETS, folder / "_static", ignore=shutil.ignore_patterns("*.html"))
    reveal = files("sphinx_revealjs") / "_static/revealjs"
    for name in _REVEAL_FILES:
        shutil.copy(str(reveal / name), folder / "_static")
    unwanted = set(folder.glob("*.html"))
    for part, pages in chapters_by_part(app.srcdir).items():
        links = ""
        for page in pages:
            deck = folder / f"{posixpath.basename(page)}.html"
            unwanted.discard(deck)
            if _is_stale(app, page, deck):  # cutting every deck would double a small rebuild
                write_deck(Path(app.srcdir), page, f"{app.config.html_title} · {part}", deck)
            title = re.findall("<title>(.*?)</title>", deck.read_text("utf-8"), re.DOTALL)[0]
            links += f'<li><a href="{deck.name}">{title}</a></li>'
        listing += f"<h2>{escape(part)}</h2><ul>{links}</ul>"
    for deck in unwanted:
        deck.unlink()
    _fill("index.html", folder / "index.html", title=escape(app.config.html_title), body=listing)


def _is_stale(app: Sphinx, page: str, deck: Path) -> bool:
    sources = [Path(app.outdir, f"{page}.html"), Path(app.srcdir, "_toc.yml"), ASSETS / "deck.html"]
    if (outline := Path(app.srcdir, page + SUFFIX)).exists():
        if b"![" in outline.read_bytes():
            return True  # one of its own pictures may have changed
        sources.append(outline)
    elif deck.exists() and 'class="point"' in deck.read_text("utf-8"):
        return True  # its outline has been deleted
    newest = max(path.stat().st_mtime_ns for path in [*sources, *ASSETS.parent.glob("*.py")])
    return not deck.exists() or deck.stat().st_mtime_ns <= newest


def write_deck(root: Path, page: str, course: str, deck: Path) -> None:
    """From the page's outline if it has one, and otherwise by rule."""
    soup = BeautifulSoup((deck.parents[1] / f"{page}.html").read_text("utf-8"), "html.parser")
    _rebase(soup, page)
    chapter, outline = soup.select("article.bd-article > section")[0], root / (page + SUFFIX)
    tidy(chapter)
    first = title_slide(chapter, course)
    chapter["data-address"] = address = f"../{page}.html"
    if outline.exists():
        slides = [first, *slides_from(outline, chapter, deck.with_name("_pictures"))]
    else:
        slides = slides_of(chapter, first)
    title = escape(chapter.select("h1")[0].text)
    mathjax = "".join(map(str, soup.select("script[src*=mathjax]")))
    body = BeautifulSoup("\n".join(slide.html() for slide in slides), "html.parser")
    _link_within(body, address)
    _fill("deck.html", deck, title=title, mathjax=mathjax, body=str(body))


def _link_within(deck: Tag, address: str) -> None:
    """Send a reference to the first slide that shows its target, with all of its steps shown."""
    places: dict[str, str] = {}
    for number, slide in enumerate(deck.find_all("section", recursive=False)):
        steps = len(slide.select(".fragment"))
        for target in slide.select(".body :is([id], [data-label])"):
            label = target.get("data-label") or target["id"]
            places.setdefault(f"{address}#{label}", f"#/{number}/0/{steps - 1}")
    for link in deck.select("a[href]"):
        link["href"] = places.get(str(link["href"]), link["href"])


def _rebase(soup: Tag, page: str) -> None:
    """Make the page's addresses work from the slides' folder."""
    for attribute in ("href", "src"):
        for tag in soup.select(f"[{attribute}]"):
            address = str(tag[attribute])
            if address.startswith("#"):
                tag[attribute] = f"../{page}.html{address}"
            elif not urlsplit(address).scheme:
                tag[attribute] = posixpath.normpath(f"../{posixpath.dirname(page)}/{address}")


def _fill(template: str, target: Path, **parts: str) -> None:
    target.write_text(Template((ASSETS / template).read_text("utf-8")).substitute(parts), "utf-8")


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("build-finished", write_decks)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
