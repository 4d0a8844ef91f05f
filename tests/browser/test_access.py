"""Getting about the site by keyboard, on a phone, and through the index and the search."""

import re

import pytest
from bs4 import BeautifulSoup
from playwright.sync_api import expect

from tests.browser.audits import clipped, violations
from tests.browser.conftest import SITE
from tests.browser.test_site import GENERATED, open_dropdowns

CHAPTER = "book/random-fields/karhunen-loeve.html"


@pytest.mark.parametrize("name", [*GENERATED, "search.html?q=variance", "slides/index.html"])
def test_generated_pages_pass_in_the_light_theme_too(visit, name):
    assert violations(visit(name)) == []


def test_the_audits_notice_planted_faults(visit):
    page = visit("book/reference/notation.html", phone=True)
    page.add_style_tag(
        content=".scrolls::before {content: none !important} h2 {color: #eee !important}"
    )
    open_dropdowns(page)
    assert clipped(page)
    assert any(found.startswith("color-contrast") for found in violations(page))


def test_formulas_side_by_side_stack_on_a_phone(visit):
    def rows(**options):
        page = visit("book/spdes/learning-fields.html", **options)
        pair = page.locator(".theorem .formulas:has(mjx-container + mjx-container)").first
        first, second = (each.bounding_box() for each in pair.locator("mjx-math").all()[:2])
        return 1 if second["x"] > first["x"] + first["width"] else 2

    assert (rows(viewport={"width": 1600, "height": 900}), rows(phone=True)) == (1, 2)


def test_every_tab_stop_shows_its_focus_and_none_is_a_formula(visit):
    page, seen = visit(CHAPTER), set()
    page.add_style_tag(content="* {transition: none !important; scroll-behavior: auto !important}")
    page.locator("button.primary-toggle:visible").focus()
    for _ in range(60):
        page.keyboard.press("Tab")
        kind, outline, opacity = page.evaluate(
            """() => {
                const stop = document.activeElement, style = getComputedStyle(stop);
                const kind = `${stop.localName}.${stop.classList[0] ?? ''}`;
                return [kind, style.outline, style.opacity];
            }"""
        )
        assert "solid" in outline, kind
        assert float(opacity) > 0, kind
        seen.add(kind)
    assert {"button.copybtn", "summary.", "summary.admonition-title"} <= seen
    expect(page.locator("mjx-container[tabindex='0']")).to_have_count(0)
    expect(page.get_by_label("Toggle hidden content")).to_have_count(0)


def test_a_tap_on_a_solutions_title_opens_it(visit):
    page = visit(CHAPTER, phone=True)
    solution = page.locator(".solution").last
    solution.get_by_text(re.compile("^Solution to Exercise")).tap(position={"x": 140, "y": 18})
    expect(solution.locator(":scope > section")).to_be_visible()
    assert "#" not in page.url
    assert page.locator(".exercise").last.get_by_role("img", name="problem").count() == 1


def test_check_yourself_answers_at_once_and_needs_no_script(browser, address):
    with browser.new_context(java_script_enabled=False) as context:
        page = context.new_page()
        page.goto(address + CHAPTER)
        question = page.locator(".check").first
        for kind, verdict in ("wrong", "Not right."), ("right", "Right."):
            option = question.locator(f".{kind}").first
            expect(option.locator("strong").first).to_be_hidden()
            option.locator("summary").press("Enter")
            expect(option.get_by_text(verdict, exact=True)).to_be_visible()


def test_a_link_unfolds_its_target(visit):
    soup = BeautifulSoup((SITE / CHAPTER).read_text("utf-8"), "html.parser")
    term = soup.select("details.folded [id^=index-]")[0]["id"]
    assert f"{CHAPTER}#{term}" in (SITE / "genindex.html").read_text("utf-8")
    page = visit(f"{CHAPTER}#{term}")
    expect(page.locator(f"#{term}").locator("..")).to_be_in_viewport()
    for target in soup.select("section:has(> details.deeper h3)")[0], soup.select(".solution")[-1]:
        page.evaluate("id => { location.hash = id }", target["id"])
        expect(
            page.locator(":target").locator("xpath=.//p[not(ancestor::summary)]").first
        ).to_be_in_viewport()


def test_a_phones_drawers_close_after_a_choice(visit):
    page = visit(CHAPTER, phone=True)
    page.locator("button.secondary-toggle:visible").tap()
    page.locator("dialog[open]").get_by_role("link", name="Key points").tap()
    expect(page.locator("dialog[open]")).to_have_count(0)
    expect(page.locator("#key-points h2")).to_be_in_viewport()
    page.locator("button.primary-toggle:visible").tap()
    page.get_by_role("link", name="2. Covariance").first.tap()
    expect(page.locator("article h1")).to_contain_text("Covariance")
    expect(page.locator("dialog[open]")).to_have_count(0)


@pytest.mark.parametrize(
    ("query", "first"),
    [("Holder", "Hölder"), ("Hölder", "Hölder"), ("Ito", "Itô"), ("Milstein", "Milstein scheme")],
)
def test_search_ignores_accents_finds_sections_and_shows_no_tex(visit, query, first):
    results = visit(f"search.html?q={query}").locator("#search-results")
    expect(results).to_contain_text("Search finished", timeout=30_000)
    expect(results.locator("li:not(:has(.context, > span))")).to_have_count(0, timeout=30_000)
    assert any(
        first.lower() in text.lower() for text in results.locator("li > a").all_inner_texts()[:3]
    )
    assert results.locator("li").count() >= 3
    assert re.findall(r".{0,20}\\.{0,20}", results.inner_text()) == []


def test_no_title_that_the_search_shows_holds_tex():
    titles = (SITE / "searchindex.js").read_text("utf-8").partition('"docnames"')[0]
    assert "alltitles" in titles
    assert re.findall(r".{0,30}(?:\\\\|\^).{0,30}", titles) == []


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_the_button_that_appears_on_scrolling_passes_the_audit(visit, theme):
    page = visit("book/reference/teaching.html", phone=True, color_scheme=theme)
    # The button shows only on a narrow screen, after a scroll, and the audit skips what is hidden.
    button = page.locator("#pst-back-to-top")
    button.evaluate("button => { button.style.display = 'block' }")
    expect(button).to_be_visible()
    assert violations(page) == []
