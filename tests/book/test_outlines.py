"""The shape of every deck's outline, and how an outline becomes slides."""

import re

import pytest
from bs4 import BeautifulSoup
from course import SourceError
from outline import SUFFIX, slides_from

from tests.book.test_chapters import CHAPTERS, code_cells, tagged

# A new chapter may go without one, and then gets a deck by rule.
OUTLINED = [path for path in CHAPTERS if path.with_suffix(SUFFIX).exists()]
PAGE = """
<div class="theorem" id="thm-a">All is well.</div>
<div class="math" id="equation-eq-b"><span class="eqno">(1.2)</span>b = 1</div>
<div class="cell"><div class="cell_input"><div class="highlight">def f(): pass</div></div>
  <div class="cell_output">42</div></div>
<div class="solution"><figure id="fig-secret"></figure>
  <div class="cell"><div class="cell_input">def f(): return 42</div></div></div>
"""


@pytest.mark.parametrize("chapter", OUTLINED, ids=lambda path: path.stem)
def test_an_outline_fills_its_lectures(chapter):
    text = chapter.with_suffix(SUFFIX).read_text("utf-8")
    slides = dict(re.findall(r"(?ms)^## ([^\n]*)\n(.*?)(?=^## |\Z)", text))
    assert len(slides) == text.count("\n## ") + 1  # no title comes twice
    for lecture in re.split(r"(?s)\n## End of lecture.*?(?=\n## )", text):
        minutes = re.findall(r"(?m)^Notes \((\d+) min\): \S", lecture)
        assert 12 <= len(minutes) == len(re.findall(r"(?m)^## ", lecture)) <= 30
        assert 65 <= sum(map(int, minutes)) <= 90
    for start, least in ("Question", 2), ("Proof", 1):
        bodies = [body for title, body in slides.items() if title.startswith(start)]
        assert sum("\n--\n" in body or "{{ check-" in body for body in bodies) >= least
    assert "{{ key-points }}" in text
    assert list(slides)[-1].startswith("In the lab")
    plain = [cell.source for cell in tagged(code_cells(chapter), "plain")]
    assert any(words in code for words in re.findall(r"{{ code (.*) }}", text) for code in plain)
    for body in slides.values():
        shown = body.partition("\nNotes (")[0].strip()
        assert not shown.endswith(",")
        # A figure comes with what to see in it.
        assert re.sub(r"{{.*}}", "", shown).strip() or "{{ fig-" not in body


@pytest.fixture
def make(tmp_path):
    def slides(text):
        (outline := tmp_path / "a.slides.md").write_text(text)
        return slides_from(outline, BeautifulSoup(PAGE, "html.parser"), tmp_path / "_pictures")

    return slides


def test_an_outline_pulls_in_by_label_and_holds_back_until_a_click(make):
    first, second = make(
        "## One\n{{ thm-a }}\n--\n{{ eq-b }}\nNotes (2 min): Slowly.\n"
        "## Question\n{{ code def f }}\n{{ output def f }}\nNotes (3 min): Wait."
    )
    body = BeautifulSoup(first.body, "html.parser")
    assert (body.select_one(".theorem").text, body.select_one(".fragment").text) == (
        "All is well.",
        "(1.2)b = 1",
    )
    assert BeautifulSoup(second.body, "html.parser").text.split() == ["def", "f():", "pass42"]
    assert "3 min, which ends at 5" in second.notes


def test_the_clock_starts_again_after_the_end_of_a_lecture(make):
    *_, last = make("## End of lecture 1\nNotes (2 min): Go.\n## Next\nNotes (3 min): Hello.")
    assert "which ends at 3." in last.notes


def test_words_stay_text_and_maths_stays_maths(make):
    (slide,) = make("## If <b>\n<script>x</script> and $a_1 <b * c_2 * d$")
    assert (slide.heading, slide.notes) == ("If &lt;b&gt;", "")
    maths = r'<span class="math inline">\(a_1 &lt;b * c_2 * d\)</span>'
    assert slide.body == f"<p>&lt;script&gt;x&lt;/script&gt; and {maths}</p>\n"


@pytest.mark.parametrize(
    ("opening", "timing"),
    [
        ("Notes (2 mins):", "2 min, which"),
        ("Notes (1.5 min):", "1.5 min, which"),
        ("notes(1,5 minutes)", "1.5 min, which"),
        ("**Note (3 min):**", "3 min, which"),
        ("Speaker notes:", ""),
        ("  Notes :", ""),
        ("**Notes** (3 min):", "3 min, which"),
        ("Presenter\N{RIGHT SINGLE QUOTATION MARK}s note:", ""),
        ("Notes [3 min]:", "3 min, which"),
        ("Notes 3 min:", "3 min, which"),
        ("Notes: (3 min)", "3 min, which"),
        ("### Notes\n", ""),
        ("> Notes:", ""),
    ],
)
def test_notes_never_reach_the_room(make, opening, timing):
    (slide,) = make(f"## One\nNote: this is for all.\n{opening} *A* secret.\n\nAnother.")
    assert slide.body == "<p>Note: this is for all.</p>\n"
    assert all(words in slide.notes for words in (timing, "<em>A</em> secret", "Another"))


def test_code_is_left_alone(make):
    code = "## a comment\n--\n{{ thm-gone }}\nNotes: none\n"
    (slide,) = make(f"## One\n~~~python\n{code}~~~\nAlso `{{{{ x }}}}` and $x^{{{{2}}}}$.")
    assert BeautifulSoup(slide.body, "html.parser").pre.text == code


def test_a_label_works_in_a_list_and_among_words(make):
    (slide,) = make("## One\n- {{ thm-a }}\n- by {eq}`eq-b`\n\nSo\n{{ eq-b }}\nholds.")
    body = BeautifulSoup(slide.body, "html.parser")
    assert body.select_one("li > .theorem").text == "All is well."
    assert str(body.select_one("li > a")) == '<a href="#equation-eq-b">(1.2)</a>'
    assert [part.name for part in body.find_all(recursive=False)] == ["ul", "p", "div", "p"]


def test_an_instructors_picture_is_copied_beside_the_deck(make, tmp_path):
    (tmp_path / "my core.png").write_bytes(b"picture")
    (slide,) = make("## One\n![A rock core](<my core.png>)")
    image = BeautifulSoup(slide.body, "html.parser").img
    assert ((tmp_path / image["src"]).read_bytes(), image["alt"]) == (b"picture", "A rock core")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("{{ thm-gone }}", "has no 'thm-gone'"),
        ("- {{ fig-secret }}", "has no 'fig-secret'"),
        ("{{ code def g }}", "0 of the chapter's cells"),
        ("{{ key-points }}", "has no 'key-points'"),
        ("{{ thm-a }", "not closed"),
        ("Notes (a while): Talk.", "cannot read the time"),
        ("![A core](core.png)", "no picture"),
        ("See {cite}`giles2008`.", "role {cite}"),
        ("See {eq}`eq-gone`.", "'eq-gone'"),
        ("##Three", "put a space"),
        (":::{note}", "no boxes"),
        ("```python\n## Three", "never closed"),
        ("$$ a", "not closed"),
        ("$$a$$ (eq-a)", "has a label"),
        (r"\(a^2\)", "between $ and $"),
        ('<aside class="notes">', "shows HTML as text"),
        ("![A core](my core.png)", "has a space"),
        ("<!-- too hard? -->", "shown to the room"),
    ],
)
def test_a_fault_is_one_line_that_names_its_place(make, line, message):
    with pytest.raises(SourceError, match=rf"a\.slides\.md:5: .*{re.escape(message)}[^\n]*\Z"):
        make(f"## One\n## Two\n--\nWords.\n{line}\n")


@pytest.mark.parametrize("text", ["So\n$$\na\n+ b\n$$", "| a | b |\n| - | - |\n| $|x|$ | 1 |"])
def test_a_formula_that_markdown_would_cut_is_an_error(make, text):
    with pytest.raises(SourceError, match=r"md:[24]: Markdown cuts this formula"):
        make(f"## One\n{text}")


def test_a_file_in_another_encoding_is_named(tmp_path):
    (outline := tmp_path / "a.slides.md").write_text("## One\nCafé", "cp1252")
    with pytest.raises(SourceError, match=r"md:2: save this file with the encoding UTF-8"):
        slides_from(outline, BeautifulSoup(PAGE, "html.parser"), tmp_path)


def test_a_sentence_about_notes_and_a_price_stay_on_the_slide(make):
    (slide,) = make("## One\nNotes and coins cost \\$5.")
    assert slide.body == "<p>Notes and coins cost $5.</p>\n"


def test_text_before_the_first_slide_is_not_dropped(make):
    with pytest.raises(SourceError, match=r"md:2: this text is on no slide"):
        make("\n# My lecture\n## One")
