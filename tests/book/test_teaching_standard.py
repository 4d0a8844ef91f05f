"""The countable rules for teaching in CONTRIBUTING.md: examples, self-tests, exercises and code."""

import re
from collections import Counter

import pytest
from course import directives, options_of
from outline import SUFFIX

from tests.book.shared_names import set_twice
from tests.book.test_chapters import CHAPTERS, PRIMERS, code_cells, tagged

# The other parts are not yet written to this standard.
REWRITTEN = [path for path in CHAPTERS if path.parent.name in ("random-fields", "generation")]
each_chapter = pytest.mark.parametrize("path", REWRITTEN, ids=lambda path: path.stem)
each_primer = pytest.mark.parametrize("path", PRIMERS, ids=lambda path: path.stem)
each_page = pytest.mark.parametrize("path", REWRITTEN + PRIMERS, ids=lambda path: path.stem)
TRICKS = r"np\.[rc]_|\.mT\b|:=|\blambda\b.*\blambda\b|\bmap\(|\} \| \{|^[\w, ]+, \w+ = [^([]*,"
RARE_WORDS = r"(?i)\b(?:dear|dearer|dearest|mend|mends|mended|rivals?|whence|thence|lest)\b"


def boxes(text, kind):
    """Those with this directive or class."""
    classes = (
        (box, [box[2], *options_of(box).get("class", "").split()]) for box in directives(text)
    )
    return [box for box, names in classes if kind in names]


def shown_code(path):
    cells = code_cells(path)
    hidden = tagged(cells, "hide-cell") + tagged(cells, "hide-input")
    return [cell for cell in cells if cell not in hidden]


@each_chapter
def test_a_chapter_says_what_it_needs_and_has_examples_and_self_tests(path):
    text = path.read_text("utf-8")
    (needs,) = boxes(text.partition("\n## ")[0], "needs")
    assert "](" in needs[5]
    assert re.search(r"hours?|minutes", needs[5])
    examples = [options_of(box)["label"] for box in boxes(text, "prf:example")]
    questions = [options_of(box)["name"] for box in boxes(text, "check")]
    assert len(examples) >= 2
    assert len(questions) >= 3
    deck = path.with_suffix(SUFFIX).read_text("utf-8")
    assert [label for label in examples + questions if f"{{{{ {label} }}}}" not in deck] == []


@each_primer
def test_a_primer_opens_with_five_questions_and_ends_with_drills(path):
    text = path.read_text("utf-8")
    _, first, *_, last = text.split("\n## ")
    assert len(boxes(first, "check")) == 5
    assert len(boxes(text, "prf:example")) >= 3
    assert text.count("\n  figure:") >= 2
    assert last.startswith("Drills\n")
    assert len(boxes(last, "exercise")) == len(re.findall(r"\{solution(?:-start)?\}", last)) >= 4


@each_page
def test_boxes_have_their_titles_and_the_right_option_moves_about(path):
    text = path.read_text("utf-8")
    for kind, title in {
        "check": "Check yourself$",
        "deeper": "Going deeper: ",
        "hint": "Hint$",
    }.items():
        assert all(re.match(title, box[3]) for box in boxes(text, kind))
    assert all("dropdown" in box[4] for box in boxes(text, "deeper") + boxes(text, "hint"))
    places = [box[5].partition("- Right.")[0].count("- Not right.") for box in boxes(text, "check")]
    assert max(Counter(places).values()) < len(places)
    assert re.findall(RARE_WORDS, text) == []


@each_chapter
def test_exercises_climb_from_drills_and_the_hard_ones_have_hints(path):
    exercises = boxes(path.read_text("utf-8").partition("\n## Exercises\n")[2], "exercise")
    stars = [len(re.fullmatch(r"(?:Pen|Computer) (★{1,3}): .*", box[3])[1]) for box in exercises]
    assert stars == sorted(stars)
    assert stars[:2] == [1, 1]
    assert all(boxes(box[5], "hint") for box in exercises if "★★★" in box[3])
    assert any(box[3].startswith("Pen") and "\n3. " in box[5] for box in exercises)


@each_page
def test_visible_code_does_one_thing_a_line(path):
    lines = [
        line.partition("#")[0].strip() for c in shown_code(path) for line in c.source.split("\n")
    ]
    assert [line for line in lines if re.search(TRICKS, line)] == []


@each_page
def test_a_name_that_cells_share_is_set_in_one_cell(path):
    cells = code_cells(path)
    checks = tagged(cells, "hide-cell")
    assert set_twice([c.source for c in cells if c not in checks], [c.source for c in checks]) == []


def test_the_search_for_names_that_are_set_twice():
    assert set_twice(["n = 3", "print(n)", "for n in 1, 2: pass"], []) == ["n"]
    assert set_twice(["n = 3\ndef f(): return n"], ["n = 4"]) == ["n"]
    assert set_twice(["n = 3", "n += 1"], []) == ["n"]
    assert (
        set_twice(["n = 3\nprint(n)", "n = 4\nprint([n * k for k in (1, 2)])", "k = 1"], []) == []
    )
