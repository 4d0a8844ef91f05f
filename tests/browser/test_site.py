import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.browser.audits import clipped, violations
from tests.release.history import RELEASES

ROOT = Path(__file__).parents[2]
SOURCES = {
    path.relative_to(ROOT).with_suffix(".html").as_posix(): path.read_text(encoding="utf-8")
    for path in sorted((ROOT / "book").rglob("*.md"))
    if ".ipynb_checkpoints" not in path.parts and not path.name.endswith(".slides.md")
}
GENERATED = ["genindex.html", "search.html", "_modules/uqlib/fields/kl/expansion.html"]


def open_dropdowns(page):
    page.evaluate("document.querySelectorAll('article details').forEach(box => box.open = true)")
    page.evaluate("async () => { for (const _ of 'abc') await new Promise(requestAnimationFrame) }")


def picture(widget):
    image = widget.locator("img")
    image.evaluate("image => image.decode()")
    return image.evaluate(
        """image => {
            const canvas = document.createElement('canvas');
            [canvas.width, canvas.height] = [image.naturalWidth, image.naturalHeight];
            canvas.getContext('2d').drawImage(image, 0, 0);
            return canvas.toDataURL();
        }"""
    )


# Typesetting a page takes longer than all its checks, so they share one visit.
@pytest.mark.parametrize("name", SOURCES)
def test_a_page_on_a_desk(visit, name):
    page = visit(name)
    check_that_it_weighs_under_3_mb(page)
    open_dropdowns(page)
    check_that_maths_is_typeset_and_figures_are_described(page, name)
    assert clipped(page) == []
    check_that_every_slider_step_changes_the_picture_by_keyboard(page, name)
    if "## Lab\n" in SOURCES[name]:
        check_that_the_lab_is_a_skeleton_and_solutions_show_results(page)
        check_that_links_to_the_source_arrive(page, name)
    assert violations(page) == []


@pytest.mark.parametrize("name", [*SOURCES, *GENERATED])
def test_a_page_on_a_phone(visit, name):
    page = visit(name, phone=True, color_scheme="dark")
    open_dropdowns(page)
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]
    assert clipped(page) == []
    check_that_no_line_starts_with_a_formulas_punctuation(page)
    check_that_sliders_answer_to_touch(page)
    assert violations(page) == []


def check_that_it_weighs_under_3_mb(page):
    entries = page.evaluate(
        "performance.getEntries().map(entry => [entry.name, entry.decodedBodySize ?? 0])"
    )
    # _static holds the theme and MathJax, which all pages share.
    assert 0 < sum(size for url, size in entries if "/_static/" not in url) < 3e6


def check_that_maths_is_typeset_and_figures_are_described(page, name):
    if "$" in re.sub(r"(?s)```.*?```", "", SOURCES[name]):
        assert page.locator("article .math mjx-container").count() > 0
    expect(page.locator("article .math:not(:has(mjx-container))")).to_have_count(0)
    # MathJax shows an unknown command in red and carries on.
    expect(page.locator("mjx-merror, mjx-container [style*='color: red']")).to_have_count(0)
    prose = page.locator("article").evaluate(
        """article => {
            const copy = article.cloneNode(true);
            copy.querySelectorAll('pre, code, script, .math').forEach(node => node.remove());
            return copy.textContent;
        }"""
    )
    assert re.findall(r".{0,30}(?:\$|\\[a-z(]|:::|\{\w+\}`).{0,30}", prose) == []
    for image in page.locator("article img").all():
        assert image.evaluate("image => image.naturalWidth") > 0
        assert len(image.get_attribute("alt").split()) >= 5
        assert image.locator("xpath=ancestor::figure/figcaption").count() == 1


def check_that_every_slider_step_changes_the_picture_by_keyboard(page, name):
    widgets = page.locator(".uq-explore").all()
    assert len(widgets) == SOURCES[name].count("uq.display.explore(")
    for widget in widgets:
        for label in widget.locator("label").all():
            slider = widget.get_by_role("slider", name=label.locator("span").first.inner_text())
            slider.press("Home")
            pictures, values = [], []
            for _ in range(int(slider.get_attribute("max")) + 1):
                pictures.append(picture(widget))
                values.append(label.locator(".uq-value").inner_text())
                assert slider.get_attribute("aria-valuetext") == values[-1]
                slider.press("ArrowRight")
            assert len(set(pictures)) == len(set(values)) == len(values) > 1


def check_that_the_lab_is_a_skeleton_and_solutions_show_results(page):
    expect(page.locator("#lab > .tag_lab")).to_contain_text("raise NotImplementedError")
    expect(page.locator(".solution .tag_lab")).not_to_contain_text("NotImplementedError")
    for solution in page.locator(".solution:has(.cell:not(.tag_hide-cell))").all():
        assert solution.locator(".cell:not(.tag_hide-cell) .cell_output").count() > 0


def check_that_links_to_the_source_arrive(page, name):
    links = page.locator("article a[href*='_modules/']").all()
    assert links
    for link in links:
        file, _, anchor = link.get_attribute("href").partition("#")
        text = ((ROOT / "_build/html" / name).parent / file).read_text("utf-8")
        assert f'id="{anchor}"' in text if anchor else "Source code of" in text


def check_that_no_line_starts_with_a_formulas_punctuation(page):
    stranded = page.locator("article span.math").evaluate_all(
        """formulas => formulas.filter(formula => {
            const after = formula.nextSibling, stop = document.createRange();
            if (after?.nodeType !== Node.TEXT_NODE || !/^[.,]/.test(after.data)) return false;
            stop.setStart(after, 0);
            stop.setEnd(after, 1);
            return stop.getBoundingClientRect().left < formula.getBoundingClientRect().left;
        }).map(formula => formula.parentElement.textContent)"""
    )
    assert stranded == []


def check_that_sliders_answer_to_touch(page):
    for widget in page.locator(".uq-explore").all():
        for slider in widget.get_by_role("slider").all():
            box, pictures = slider.bounding_box(), []
            assert box["height"] >= 44
            for x in (3, box["width"] - 3):
                slider.tap(position={"x": x, "y": box["height"] / 2})
                pictures.append(picture(widget))
            assert pictures[0] != pictures[1]


def test_two_sliders_pick_the_frame_for_both_values(visit):
    widget = visit("book/random-fields/covariance.html").locator(".uq-explore").first
    frames = widget.locator("script").evaluate("script => JSON.parse(script.textContent)")
    first, second = widget.get_by_role("slider").all()
    first.fill("2")
    second.fill("1")
    columns = int(second.get_attribute("max")) + 1
    assert widget.locator("img").get_attribute("src") == frames[2 * columns + 1]


@pytest.mark.parametrize("release", RELEASES)
def test_every_released_address_still_exists(release):
    addresses = (ROOT / f"tests/release/pages-{release}.txt").read_text().split()
    assert "book/mlmc/monte-carlo.html" in addresses
    assert [name for name in addresses if not (ROOT / "_build/html" / name).is_file()] == []


def test_the_tour_of_the_library_leads_to_every_module(visit):
    name = "book/reference/how-uqlib-works.html"
    page = visit(name)
    check_that_links_to_the_source_arrive(page, name)
    links = page.locator("#every-module a[href*='_modules/']").all()
    assert len(links) == len(list((ROOT / "uqlib").rglob("*.py")))
    page.get_by_role("link", name="next_round").click()
    expect(page.locator("#next_round")).to_be_in_viewport()
    expect(page.locator("#next_round")).to_contain_text("add samples if the variance is too large")


def test_the_api_page_links_each_entry_to_its_source(visit):
    name = "book/reference/api.html"
    page = visit(name)
    check_that_links_to_the_source_arrive(page, name)
    entries = page.locator("dl.py:is(.function, .class) > dt")
    assert entries.locator(".viewcode-link").count() == entries.count() > 60


def test_the_api_page_names_attributes_and_links_return_types(visit):
    page = visit("book/reference/api.html")
    expect(page.locator("article strong", has_text="standard_error, bias")).to_have_count(1)
    functions = page.locator("dl.py:is(.function, .method) > dt")
    expect(functions.locator(".sig-return")).to_have_count(functions.count())
    returned = functions.locator(".sig-return-typehint").evaluate_all(
        "types => types.filter(type => !type.querySelector('a')).map(type => type.textContent)"
    )
    foreign = {"tuple", "ndarray", "float", "int", "None", "csr_array", "Figure", "ScalarMappable"}
    assert set(re.findall(r"\w+", " ".join(returned))) <= foreign
    page.locator("dt[id='uqlib.variogram'] .sig-return a").click()
    expect(page.locator("dt:target + dd")).to_contain_text("lags, values, counts")
    assert violations(page) == []  # The target of a link has a background of its own.


def test_the_source_of_a_moved_module_is_found_at_its_old_address(visit):
    page = visit("_modules/uqlib/fields/grid.html#Grid")
    assert page.url.endswith("_modules/uqlib/geometry/grid.html#Grid")
    expect(page.locator("#Grid")).to_contain_text("class Grid")


def test_the_root_leads_to_the_landing_page_which_says_where_to_start(visit):
    page = visit("")
    expect(page.locator("article h1")).to_contain_text("Uncertainty Quantification")
    expect(page.locator("article h2").first).to_contain_text("Where to start")
    with page.expect_download() as download:
        page.locator("#how-to-run-it").get_by_role("link", name="uqlib.zip").click()
    assert download.value.path().read_bytes().startswith(b"PK")
