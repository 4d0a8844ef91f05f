import re
from pathlib import Path

import pytest
from bs4 import BeautifulSoup
from deck import slides_of, tidy, title_slide
from playwright.sync_api import expect

from tests.book.test_chapters import CHAPTERS, ROOT
from tests.book.test_teaching_standard import REWRITTEN
from tests.browser.audits import violations

HALL = {"viewport": {"width": 1280, "height": 720}}
FAULTS = """async index => {
    Reveal.slide(index, 0, 99);  // with every step shown
    const slide = Reveal.getCurrentSlide(), body = slide.querySelector('.body'), faults = [];
    await Promise.all([...body.querySelectorAll('img')].map(image => image.decode()));
    await document.fonts.ready;
    await new Promise(requestAnimationFrame);
    const shown = 'h2, .body :is(h1, p, li, img, table, label, figcaption, pre, mjx-math)';
    for (const part of slide.querySelectorAll(shown)) {
        const box = part.getBoundingClientRect();
        if (box.left < 0 || box.top < 0 || box.right > 1280 || box.bottom > 720) faults.push('off');
        if (part.matches('img') && box.height < 300) faults.push('small picture');
    }
    if (body.scrollHeight > body.clientHeight || body.scrollWidth > body.clientWidth)
        faults.push('overflow');
    if ([...body.querySelectorAll('pre')].some(code => code.scrollWidth > code.clientWidth))
        faults.push('long line');
    if (body.innerText.trim().length < 10 && !body.querySelector('mjx-math')) faults.push('empty');
    if (slide.querySelector('.math:not(:has(mjx-container)), mjx-merror')) faults.push('maths');
    if (body.querySelectorAll('.admonition, figure').length > 1) faults.push('crowded');
    return faults.map(fault => `slide ${index + 1}: ${fault}`);
}"""

# A legend has 9.5 points at 140 dots an inch. On a screen 1024 wide it must get 12 pixels.
SMALL = """index => {
    Reveal.slide(index, 0, 99);
    return [...Reveal.getCurrentSlide().querySelectorAll('figure img')].flatMap(image => {
        const {width, height, naturalWidth, naturalHeight} = image;
        const scale = Math.min(width / naturalWidth, height / naturalHeight);
        const pixels = 9.5 / 72 * 140 * scale * 1024 / 1280;
        return pixels < 12 ? [`slide ${index + 1}: labels of ${pixels.toFixed(1)} pixels`] : [];
    });
}"""


@pytest.fixture
def show(visit):
    def open_deck(name):
        page = visit(f"slides/{name}.html", **HALL)
        page.evaluate("async () => { await window.slidesReady }")
        return page

    return open_deck


@pytest.mark.parametrize("chapter", CHAPTERS, ids=lambda path: path.stem)
def test_every_slide_fits_and_shows_something(show, chapter):
    page = show(chapter.stem)
    count = page.evaluate("Reveal.getTotalSlides()")
    assert [fault for index in range(count) for fault in page.evaluate(FAULTS, index)] == []
    if chapter in REWRITTEN:
        assert [fault for index in range(count) for fault in page.evaluate(SMALL, index)] == []
    assert page.locator(".body .uq-explore").count() > 0
    assert len(" ".join(page.locator("aside.notes").all_text_contents()).split()) > 400


def test_an_answer_waits_for_a_click_and_a_handout_has_a_page_for_each_slide(show):
    page = show("circulant-embedding")
    page.evaluate("Reveal.slide(Reveal.getSlides().findIndex(s => s.matches('.question')))")
    answer = page.locator("section.present .fragment")
    expect(answer).to_be_hidden()
    pages = re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True))
    assert len(pages) == page.evaluate("Reveal.getTotalSlides()")
    page.keyboard.press("ArrowRight")
    expect(answer).to_be_visible()


def test_a_chapter_with_no_outline_gets_its_statements_and_figures_by_rule():
    name = "book/mlmc/monte-carlo"
    source = (ROOT / f"{name}.md").read_text("utf-8").split("## Lab\n")[0]
    soup = BeautifulSoup((ROOT / f"_build/html/{name}.html").read_text("utf-8"), "html.parser")
    tidy(chapter := soup.select("article.bd-article > section")[0])
    slides = slides_of(chapter, title_slide(chapter, "A course"))
    bodies = BeautifulSoup("".join(slide.body for slide in slides), "html.parser")
    for kind in ("definition", "theorem", "lemma", "algorithm"):
        assert len(bodies.select(f".{kind}")) == source.count(f"{{prf:{kind}}}")
    assert len(bodies.select("figure")) == source.count("\n  figure:")
    assert slides[-1].heading == "Key points"


def test_the_check_notices_a_slide_that_is_too_full(show):
    page = show("monte-carlo")
    page.evaluate(
        "Reveal.getSlide(2).querySelector('.body').innerHTML = '<p>many words</p>'.repeat(40)"
    )
    assert "slide 3: overflow" in page.evaluate(FAULTS, 2)


def test_a_slider_works_and_gives_the_keys_back(show):
    page = show("orthogonal-polynomials")
    page.evaluate(
        "Reveal.slide(Reveal.getSlides().findIndex(s => s.querySelector('input')), 0, 99)"
    )
    slide = page.locator("section.present")
    before, index = (
        slide.locator("img").get_attribute("src"),
        page.evaluate("Reveal.getIndices().h"),
    )
    slide.get_by_role("slider").first.click()
    assert slide.locator("img").get_attribute("src") != before
    page.keyboard.press("ArrowRight")
    assert page.evaluate("Reveal.getIndices().h") == index + 1


def test_chapters_and_the_index_lead_to_the_decks(visit):
    links = visit("slides/index.html").locator("li a").all()
    assert [Path(link.get_attribute("href")).stem for link in links] == [c.stem for c in CHAPTERS]
    page = visit("book/mlmc/monte-carlo.html")
    page.get_by_role("link", name="Slides", exact=True).click()
    expect(page.locator("section.title h1")).to_contain_text("Monte Carlo")


def go_to(page, selector):
    find = "selector => Reveal.getSlides().findIndex(s => s.querySelector(`.body ${selector}`))"
    page.evaluate("index => Reveal.slide(index, 0, 99)", index := page.evaluate(find, selector))
    return index


@pytest.mark.parametrize("key", ["PageDown", "ArrowRight", "Space"])
def test_a_focused_slider_lets_the_clicker_through_and_a_hidden_one_takes_no_focus(show, key):
    page = show("karhunen-loeve")
    index = go_to(page, "input")
    slider = page.locator(".body input").first
    slider.press("Home")
    slider.press("ArrowUp")
    slider.press(key)
    assert (page.evaluate("Reveal.getIndices().h"), slider.input_value()) == (index + 1, "1")
    slider.evaluate("slider => slider.focus()")
    expect(slider).not_to_be_focused()


def test_the_speakers_window_moves_the_projectors_slider_and_options(show):
    page = show("karhunen-loeve")
    go_to(page, "input")
    with page.expect_popup() as opened:
        page.keyboard.press("s")
    speaker = opened.value.frame_locator("#current-slide iframe").locator("section.present")
    before = page.locator("section.present img").get_attribute("src")
    speaker.locator("input").first.click(position={"x": 2, "y": 10})
    expect(page.locator("section.present img")).not_to_have_attribute("src", before)
    expect(page.locator("section.present input").first).to_have_value("0")
    go_to(page, ".check")
    speaker.locator(".wrong summary").first.click()
    expect(page.locator("section.present .wrong p").first).to_be_visible()


def test_check_yourself_shows_its_answer_on_the_next_click(show):
    page = show("karhunen-loeve")
    page.evaluate("index => Reveal.slide(index, 0, -1)", go_to(page, ".check"))
    answer = page.locator("section.present .right p")
    expect(answer).to_be_hidden()
    page.keyboard.press("PageDown")
    expect(answer).to_be_visible()
    assert violations(page) == []


def test_printing_from_the_overview_keeps_the_figures(show):
    page = show("circulant-embedding")
    usual = page.pdf(prefer_css_page_size=True)
    page.keyboard.press("o")
    assert page.evaluate("Reveal.isOverview()")
    from_overview = page.pdf(prefer_css_page_size=True)
    for part in b"/Subtype /Image", b"/Type /Page\n":
        assert from_overview.count(part) == usual.count(part) >= 4


def test_a_reference_to_an_equation_in_the_deck_goes_to_its_slide(show):
    page = show("karhunen-loeve")
    go_to(page, "[data-label=alg-kl]")
    page.locator("section.present [data-label=alg-kl] a").first.click()
    expect(page.locator("section.present #equation-eq-eigenproblem")).to_be_visible()
