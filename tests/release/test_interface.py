"""A program that was written against a release still runs."""

import doctest
import re
from importlib import import_module

import pytest

from tests.release import interface
from tests.release.history import ROOT


def test_every_public_name_and_argument_is_still_there(ask):
    old, new = ask("interface"), interface.record()
    assert "uqlib.models.Wire.solve" in old
    assert [name for name in old if name not in new or interface.breaks(old[name], new[name])] == []


@pytest.mark.parametrize(
    ("new", "broken"),
    [
        (lambda a, b=1, d=0, *, c=2, e=0: 0, False),
        (lambda a=0, b=1, c=2: 0, False),
        (lambda a, d=0, b=1, *, c=2: 0, True),
        (lambda a, *, b=1, c=2: 0, True),
        (lambda a, b=2, *, c=2: 0, True),
        (lambda a, b=1: 0, True),
        (lambda a, b=1, *, c=2, d: 0, True),
    ],
)
def test_the_comparison_tells_a_break_from_an_extension(new, broken):
    old = interface.parameters(lambda a, b=1, *, c=2: 0)
    assert interface.breaks(old, interface.parameters(new)) == broken


def test_every_promised_module_still_imports_and_is_an_attribute_of_its_package(release):
    """The first release promised all of its modules, and later ones those that a guide names.

    The tests of pickles and of chapters cover the modules that those name.
    """
    guides = "README.md", "CONTRIBUTING.md", "book/reference/teaching.md"
    text = " ".join((release / guide).read_text("utf-8") for guide in guides)
    for path in (release / "uqlib").rglob("[!_]*.py"):
        *package, name = path.relative_to(release).with_suffix("").parts
        named = re.search(rf"`([\w/]*/)?{name}(\.py)?`", text)
        if named or release.name.startswith("33d47ca"):
            module = import_module(".".join([*package, name]))
            assert getattr(import_module(".".join(package)), name) is module


def test_every_make_target_is_still_there(release):
    old, new = (
        set(re.search(r"\.PHONY:(.*)", (folder / "Makefile").read_text())[1].split())
        for folder in (release, ROOT)
    )
    assert "book" in old
    assert old <= new & set(re.findall(r"(?m)^([\w-]+):", (ROOT / "Makefile").read_text()))


@pytest.mark.parametrize("name", ["README.md", "CONTRIBUTING.md"])
def test_the_guides_examples_still_run(release, name):
    result = doctest.testfile(str(release / name), module_relative=False, encoding="utf-8")
    assert result.failed == 0 < result.attempted
