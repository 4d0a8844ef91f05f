"""Turn a page's MyST into Markdown that JupyterLab, VS Code and Colab all show unaided."""

import posixpath
import re
import textwrap
from html import escape
from string import ascii_lowercase

from boxes import VERDICT
from citations import Citations
from course import DIRECTIVE, EQUATION, Course, SourceError, options_of
from docutils.nodes import make_id
from markdown_it import MarkdownIt
from markdown_it.tree import SyntaxTreeNode
from source_links import shown_name, source_page

_ROLE = re.compile(r"\{([\w:]+)\}`([^`]+)`")
_PAGE_LINK = re.compile(r"\[([^\]\[]*)\]\(([\w./-]+)\.md(#[\w-]+)?\)")
_CODE_OR_MATH = re.compile(r"(?ms)^```.*?^```$|`[^`]+`|\$\$.+?\$\$|(\$[^$]+\$)")
_HEADING = re.compile(r"(?m)^```[\s\S]*?^```$|^(#{1,2}) (.*)")
_CODE_ROLES = ("func", "class", "meth", "attr", "exc", "kbd")


def folded(summary: str, body: str) -> str:
    """Markdown that shows when its summary is clicked."""
    return f"<details>\n<summary><b>{escape(summary)}</b></summary>\n\n{body}\n\n</details>"


def _with_options(question: str) -> str:
    """The body of "Check yourself", with each verdict folded under its option."""
    lines = question.expandtabs(4).split("\n")
    options = SyntaxTreeNode(MarkdownIt().parse(question)).children[-1]
    statements, choices = [], []
    for letter, option in zip(ascii_lowercase, options.children, strict=False):
        words, reason = option.children[0], option.children[-1].children[0]
        why = re.sub(VERDICT, r"**\g<0>**", _without_bullet(lines, reason), count=1)
        # Not every notebook reads Markdown or maths inside a summary.
        statements.append(f"({letter}) {_without_bullet(lines, words)}")
        choices.append(folded(f"Choose ({letter})", why))
    opening = "\n".join(lines[: options.map[0] if options.map else None]).strip()
    return "\n\n".join([opening, *statements, *choices])


def _without_bullet(lines: list[str], block: SyntaxTreeNode) -> str:
    first, *rest = lines[slice(*block.map or [None])]
    return "\n".join([re.sub(r"^ *[-*+] +", "", first), textwrap.dedent("\n".join(rest))]).strip()


def anchor(name: str) -> str:
    return f'<a id="{escape(name)}"></a>' if name else ""


class PlainMarkdown:
    """Converts the cells of one page, in order.

    A reference to another page goes to the site if its address is known, as that works wherever
    the notebook is. Otherwise it goes to the notebook beside this one. With `alone`, there are no
    notebooks beside it, and only part of its own page.
    """

    def __init__(self, course: Course, page: str, site: str | None, alone: bool = False) -> None:
        self.course, self.page, self.site, self.alone = course, page, site, alone
        self.citations, self._sections = Citations(course.root), 0

    def __call__(self, text: str) -> str:
        text = _HEADING.sub(self._heading, text)
        text = EQUATION.sub(self._equation, text)
        text = _ROLE.sub(self._role, _PAGE_LINK.sub(self._page_link, text))
        # Maths must stay on one line, or the marks of a quotation would end up inside it.
        text = _CODE_OR_MATH.sub(lambda m: " ".join(m[0].split()) if m[1] else m[0], text)
        return DIRECTIVE.sub(self._directive, text).strip()

    def name(self, label: str) -> str:
        """Such as "Theorem 7.2", or "(7.1)" for an equation."""
        if label not in self.course.targets:
            raise self._fault(label, f"nothing with a number has the label {label!r}.")
        target = self.course.targets[label]
        return f"{target.kind} {target.number}" if target.kind else f"({target.number})"

    def link(self, words: str, page: str, fragment: str = "") -> str:
        if page == self.page and fragment and not self.alone:
            return f"[{words}]({fragment})"
        if self.site:
            return f"[{words}]({self.site}/{page}.html{fragment})"
        if self.alone or page not in self.course.notebooks:
            return words
        return f"[{words}]({posixpath.relpath(page, posixpath.dirname(self.page))}.ipynb{fragment})"

    def _fault(self, words: str, message: str) -> SourceError:
        line = self.course.text(self.page).partition(words)[0].count("\n") + 1
        return SourceError(self.course.root / f"{self.page}.md", line, message)

    def _heading(self, found: re.Match[str]) -> str:
        if not found[1]:
            return found[0]
        if not (number := self.course.number(self.page)):
            # The first page links to its own sections, by the ids that they have on the site.
            return f"{anchor(make_id(found[2]))}\n\n{found[0]}" if found[1] == "##" else found[0]
        self._sections += found[1] == "##"
        return f"{found[1]} {number}{f'{self._sections}.' * (found[1] == '##')} {found[2]}"

    def _equation(self, found: re.Match[str]) -> str:
        formula = " ".join(found[1].split())
        if not found[2]:
            return f"$${formula}$$"
        target = self.course.targets[found[2]]
        indent = found.string[: found.start()].rpartition("\n")[2]
        return f"{anchor(target.anchor)}\n\n{indent}$${formula} \\tag{{{target.number}}}$$"

    def _page_link(self, found: re.Match[str]) -> str:
        return self._to_page(found[1], found[2], found[3] or "")

    def _to_page(self, words: str, path: str, fragment: str = "") -> str:
        page = posixpath.normpath(posixpath.join(posixpath.dirname(self.page), path))
        return self.link(words or self.course.title(page), page, fragment)

    def _role(self, found: re.Match[str]) -> str:
        role, content = found[1], " ".join(found[2].split())
        titled = re.fullmatch(r"(.*?) *<([^<>]+)>", content)
        words, name = titled.groups() if titled else ("", content)
        if role in ("prf:ref", "ref", "numref", "eq"):
            number, target = self.name(name), self.course.targets[name]
            return self.link(words or number, target.page, f"#{target.anchor}")
        if role == "doc":
            return self._to_page(words, name)
        if role == "cite":
            return self.citations.cite(content, found.string[: found.start()])
        if role == "source":
            code = f"`{shown_name(words or name)}`"
            return f"[{code}]({self.site}/{source_page(name)})" if self.site else code
        if role == "index":
            return words or name
        if role in _CODE_ROLES:
            return f"`{name.lstrip('~').replace('uqlib.', 'uq.')}`"
        if role == "math":
            return f"${content}$"
        advice = "Use plain Markdown, or teach it to book/_ext/plain_markdown.py."
        raise self._fault(
            f"{{{role}}}`", f"the notebooks do not know the role {{{role}}}. {advice}"
        )

    def _directive(self, found: re.Match[str]) -> str:
        kind, title, options = found[2].removeprefix("prf:"), found[3].strip(), options_of(found)
        body, label = DIRECTIVE.sub(self._directive, found[5]).strip(), options.get("label", "")
        if kind == "proof":
            return f"*Proof.* {body} ∎" if body[-1] in ".)" else f"*Proof.* {body}\n\n∎"
        if label in self.course.targets:
            title = f"{self.name(label)} ({title})" if title else self.name(label)
        elif kind != "admonition":
            title = " ".join([kind.title(), title]).strip()
        classes = options.get("class", "").split()
        if "dropdown" in classes:
            return folded(title, body)
        if "check" in classes and re.search(VERDICT, body):  # The site's build checks its form.
            body = _with_options(body)
        lines = [f"{anchor(label)}**{title}**", "", *body.splitlines()]
        return "\n".join(f"> {line}".rstrip() for line in lines)
