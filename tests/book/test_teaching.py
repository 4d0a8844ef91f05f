"""The teaching guide's dependencies match the chapters, and its plans respect them."""

import re

import pytest

from tests.book.test_chapters import CHAPTERS, PRIMERS, ROOT

GUIDE = (ROOT / "book/reference/teaching.md").read_text("utf-8")
LABEL = r"(?m)(?::label: |^\s+name: |\$\$ \()([\w-]+)"
REFERENCE = r"\{(?:prf:ref|eq|ref|numref)\}`(?:[^`<]*<)?([\w-]+)>?`"
PRIMED = {label for path in PRIMERS for label in re.findall(LABEL, path.read_text("utf-8"))}


def numbers(text):
    return [int(number) for number in re.findall(r"\d+", text)]


def section(title):
    return GUIDE.partition(f"## {title}\n")[2].partition("\n## ")[0]


def rows(title):
    return [line.split("|")[1:-1] for line in re.findall(r"(?m)^\|.*", section(title))[2:]]


NEEDS = {numbers(name)[0]: numbers(needs) for name, needs, _ in rows("What depends on what")}


def all_needs(chapter):
    return set(NEEDS[chapter]).union(*map(all_needs, NEEDS[chapter]))


def plans():
    weeks = {
        int(row[i]): numbers(row[i + 1])
        for row in rows("A full term")
        for i in (0, 2)
        if row[i].strip()
    }
    term = [chapter for week in sorted(weeks) for chapter in weeks[week]]
    dropped = numbers(re.search(r"drop (.*?), which", section("A full term"))[1])
    short = [numbers(" ".join(days)) for _, *days in rows("Short courses")]
    return [term, *([chapter for chapter in term if chapter != one] for one in dropped), *short]


@pytest.mark.parametrize("plan", plans(), ids=str)
def test_a_plan_teaches_each_chapter_after_those_that_it_needs(plan):
    assert plan
    for place, chapter in enumerate(plan):
        assert all_needs(chapter) <= set(plan[:place]), chapter


def test_a_chapter_looks_back_only_to_those_that_it_needs():
    texts = {number: path.read_text("utf-8") for number, path in enumerate(CHAPTERS, start=1)}
    assert texts.keys() == NEEDS.keys()
    home = {label: number for number, text in texts.items() for label in re.findall(LABEL, text)}
    for number, text in texts.items():
        cited = {home[label] for label in re.findall(REFERENCE, text) if label not in PRIMED}
        assert {earlier for earlier in cited if earlier < number} <= all_needs(number), number
