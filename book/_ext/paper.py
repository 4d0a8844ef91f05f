"""Turn the site's tree into a book's: a preface, parts and appendices, and no hidden code."""

from pathlib import Path

from boxes import questions
from course import PRIMERS, Course
from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.util.texescape import escape

# Sphinx puts the chapter's number before a figure's even in an appendix, which has a letter.
APPENDIX = r"\appendix" + "".join(
    rf"\renewcommand{{\the{counter}}}{{\thechapter.\arabic{{{counter}}}}}"
    for counter in ("figure", "table", "equation")
)


def latex(code: str) -> nodes.raw:
    return nodes.raw("", f"\n{code}\n", format="latex")


def insert_before(node: nodes.Element, code: str) -> None:
    node.parent.insert(node.parent.index(node), latex(code))


def drop_hidden_code(book: nodes.document) -> None:
    for cell in list(book.findall(nodes.container)):
        if cell.get("hide_mode") == "all":
            cell.parent.remove(cell)
        elif cell.get("hide_mode") == "input":
            cell.children = [part for part in cell.children if "cell_input" not in part["classes"]]


def add_parts(app: Sphinx, book: nodes.document) -> None:
    """Left alone, the landing page's sections would be chapters, and shift all the numbers."""
    landing = book.next_node(nodes.section)
    pages = list(book.findall(addnodes.start_of_file))
    for page in pages:
        page.parent.remove(page)
    for section in list(landing.findall(nodes.section, include_self=False)):
        # The new first node takes over the section's ids, and LaTeX labels only a target.
        section.replace_self([nodes.target(), nodes.rubric("", section[0].astext()), *section[1:]])
    landing.insert(1, latex(r"\chapter*{Preface}\markboth{Preface}{Preface}"))
    course = Course(Path(app.srcdir))
    openings = {names[0]: caption.split(": ")[-1] for caption, names in course.parts.items()}
    for index, page in enumerate(pages):
        if page["docname"] in openings:
            landing += latex(rf"\part{{{escape(openings[page['docname']])}}}")
        if index == len(course.chapters):
            landing += latex(APPENDIX + rf"\part*{{{PRIMERS}}}" * bool(course.primers))
        if index == len(course.chapters) + len(course.primers):
            landing += latex(r"\part*{Reference}")
        # LaTeX has already made a bibliography and an index of its own.
        if not page["docname"].endswith(("/bibliography", "genindex")):
            landing += page
    landing += latex(r"\clearpage\phantomsection\label{book/reference/bibliography::doc}")


def move_answers(book: nodes.document) -> None:
    """Paper cannot fold, so the verdicts and the hints go to the end of their chapter."""
    for page in book.findall(addnodes.start_of_file):
        answers = []
        for number, question in enumerate(questions(page), start=1):
            question[0] += nodes.Text(f" {number}")
            options = question[-1].children
            reasons = [option.pop()[0] for option in options]
            question[-1] = _lettered(options)
            answers += [nodes.paragraph("", "", nodes.strong(text=question[0].astext()))]
            answers += [_lettered(reasons)]
        for exercise in list(page.findall(lambda node: _is_of_class(node, "exercise"))):
            for hint in list(exercise.findall(lambda node: _is_of_class(node, "hint"))):
                title = nodes.strong(text=f"Hint for {exercise[0].astext().partition(' (')[0]}")
                answers += [nodes.paragraph("", "", title), *hint[1:]]
                hint.replace_self(nodes.paragraph(text="There is a hint at the chapter's end."))
        if answers:
            page.next_node(nodes.section).extend([nodes.rubric("", "Answers and hints"), *answers])


def _lettered(items: list[nodes.Node]) -> nodes.enumerated_list:
    return nodes.enumerated_list("", *items, enumtype="loweralpha", prefix="(", suffix=")")


def _is_of_class(node: nodes.Node, name: str) -> bool:
    return isinstance(node, nodes.Admonition) and name in node["classes"]


def opens_section(box: nodes.Element) -> bool:
    """Then its heading must go to a new page with it."""
    before = box.parent[: box.parent.index(box)]
    return isinstance(box.parent, nodes.section) and not any(x.astext() for x in before[1:])


def tidy_boxes(app: Sphinx, book: nodes.document) -> None:
    for box in list(book.findall(nodes.Admonition)):
        if "proof" in box["classes"] and not box.next_node(nodes.title):
            # A short proof would get an empty title bar.
            box.replace_self(nodes.container("", *box.children, latex(r"\medskip")))
        elif box.get("type") == "solution":
            # Inside a frame, code cannot break, and runs off the foot of the page.
            title, *body = box.children
            heading = nodes.rubric("", title.astext())
            box.replace_self(nodes.container("", heading, *body, latex(r"\medskip")))
        elif opens_section(box):
            insert_before(box.parent, r"\keeproom{13}")
        else:
            insert_before(box, r"\keeproom{7}")
        if box.get("type") == "exercise":
            # sphinx-exercise writes no label that another chapter's reference can find.
            page, label = box["docname"], box["label"]
            number = ".".join(map(str, app.env.toc_fignumbers[page]["exercise"][label]))
            define = rf"\expandafter\def\csname @currentlabel\endcsname{{{number}}}"
            insert_before(box, rf"\phantomsection{define}\label{{\detokenize{{{page}:{label}}}}}")


def name_by_typeset_titles(book: nodes.document) -> None:
    """sphinx-proof finds a theorem's chapter by its title, which a curled apostrophe changes."""
    for section in book.findall(nodes.section):
        section["names"].append(section[0].astext().lower())


def unify_hyphens(book: nodes.document) -> None:
    """LaTeX spells the ASCII hyphen differently inside italics, which would list a term twice."""
    for index in book.findall(addnodes.index):
        index["entries"] = [
            (kind, term.replace("-", "\N{HYPHEN}"), *rest) for kind, term, *rest in index["entries"]
        ]


def for_paper(app: Sphinx, book: nodes.document, _: str) -> None:
    if app.builder.format == "latex":
        drop_hidden_code(book)
        move_answers(book)
        tidy_boxes(app, book)
        unify_hyphens(book)
        name_by_typeset_titles(book)
        add_parts(app, book)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("doctree-resolved", for_paper)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
