"""The downloads, and Binder's set-up in a clean environment. The hosted service is not covered."""

import json
import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import pytest
from bs4 import BeautifulSoup
from course import Course
from playwright.sync_api import expect
from skeleton import solved
from workbook import tags, workbooks

from tests.book.test_chapters import ROOT

COURSE = Course(ROOT)
COARSENING = "ex-averages"


def test_the_downloads_are_the_students_notebooks(visit):
    for name, notebook in workbooks(ROOT).items():
        assert nbformat.read(ROOT / "_build/html/_sources/book" / name, 4) == notebook
    page = visit("book/galerkin/orthogonal-polynomials.html")
    with page.expect_download() as download:
        page.get_by_role("link", name="Notebook", exact=True).click()
    assert nbformat.read(download.value.path(), 4).cells[0].source.startswith("# @title Set-up")


@pytest.mark.parametrize("page", COURSE.chapters + COURSE.primers)
def test_a_notebook_has_the_sites_numbers(page):
    soup = BeautifulSoup((ROOT / f"_build/html/{page}.html").read_text("utf-8"), "html.parser")
    targets = [target for target in COURSE.targets.values() if target.page == page]
    assert len(targets) >= 8
    for target in targets:
        shown = soup.find(id=target.anchor).select_one(".caption-number, .eqno").text.strip(" #")
        assert shown == (f"{target.kind} {target.number}" if target.kind else f"({target.number})")
    cells = nbformat.read(ROOT / f"_build/html/_sources/{page}.ipynb", 4).cells
    text = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    numbers = [n.text.strip() for n in soup.select("article :is(h1, h2) > .section-number")]
    assert re.findall(r"(?m)^##? ([\dA-Z][\d.]+) ", text) == numbers


@pytest.fixture
def lab(tmp_path):
    """The address of a JupyterLab that was set up by Binder's script."""
    home, environment = tmp_path / "repository", tmp_path / "environment"
    ignored = shutil.ignore_patterns(".venv*", ".git", "_build", "*_cache", "*.egg-info")
    shutil.copytree(ROOT, home, ignore=ignored)
    subprocess.run([sys.executable, "-m", "venv", environment], check=True)
    private = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    variables = os.environ | {name: str(tmp_path / name) for name in private}
    variables |= {"PATH": f"{environment / 'bin'}:{os.environ['PATH']}", "UQLIB_STATIC": "0"}
    uncompiled = variables | {"PIP_COMPILE": "0"}  # compiling is half of pip's work
    pip = [environment / "bin/python", "-m", "pip"]
    subprocess.run(
        [*pip, "install", "-q", "notebook==7.4.*"], env=uncompiled, check=True
    )  # its base
    subprocess.run([".binder/postBuild"], cwd=home, env=uncompiled, check=True)
    subprocess.run([*pip, "check"], env=variables, check=True)
    offline = ["--LabApp.news_url=None", "--LabApp.extension_manager=readonly"]
    offline += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    command = [".binder/start", "jupyter", "lab", "--allow-root", "--no-browser", "--ip=127.0.0.1"]
    command += offline
    with subprocess.Popen(command, cwd=home, env=variables) as server:
        try:
            deadline, runtime = time.time() + 120, Path(variables["JUPYTER_RUNTIME_DIR"])
            while not list(runtime.glob("jpserver-*-open.html")):
                assert server.poll() is None
                assert time.time() < deadline
                time.sleep(0.5)
            yield json.loads(next(runtime.glob("jpserver-*.json")).read_text())
        finally:
            server.terminate()


def test_a_student_goes_from_binders_first_page_to_a_finished_lab(browser, lab, tmp_path):
    with browser.new_context(viewport={"width": 1100, "height": 1400}) as context:
        page = context.new_page()
        page.set_default_timeout(90_000)
        page.route(lambda url: not url.startswith(lab["url"]), lambda route: route.abort())
        page.goto(f"{lab['url']}lab?token={lab['token']}")
        links = page.locator(".jp-RenderedMarkdown li a")
        titles = list(map(COURSE.title, COURSE.chapters + COURSE.primers))
        expect(links).to_have_text(titles, timeout=90_000)
        page.screenshot(path=tmp_path / "start.png")
        page.get_by_role("link", name="Circulant embedding").click()
        notebook = page.locator(".jp-NotebookPanel:visible")
        notebook.get_by_role("heading", name="7. Circulant embedding").wait_for()
        page.set_viewport_size({"width": 1100, "height": 800})
        # Before there is a kernel, Run would do nothing, and "Idle" may be the first page's.
        notebook.locator(".jp-Toolbar-kernelName").get_by_text("(ipykernel)").wait_for()
        page.locator("#jp-main-statusbar").get_by_text("(ipykernel) | Idle").wait_for()
        page.get_by_role("menuitem", name="Run", exact=True).click()
        page.locator(".lm-Menu-item[data-command='runmenu:run-all']").click()
        errors = notebook.locator(
            ".jp-OutputArea :is([data-mime-type$=error], [data-mime-type$=stderr])"
        )
        expect(errors).to_have_text([re.compile("^Over to you")], timeout=90_000)
        expect(errors).to_be_in_viewport()
        page.screenshot(path=tmp_path / "stopped.png")

        # Tall enough for the whole chapter, as JupyterLab draws only the cells in view.
        page.set_viewport_size({"width": 1100, "height": 40_000})
        notebook.locator(".widget-vbox").first.wait_for()
        assert notebook.locator("mjx-container").count() > 100
        expect(notebook.locator("mjx-merror")).to_have_count(0)
        expect(notebook.locator("details code", has_text="def embed_2d")).to_be_hidden()

        widget = notebook.locator(".widget-vbox").first
        picture = widget.locator("img")
        before, address = picture.screenshot(), picture.get_attribute("src")
        widget.locator(".noUi-base").first.click()
        expect(picture).not_to_have_attribute("src", address, timeout=60_000)
        picture.evaluate("image => image.decode()")
        assert picture.screenshot() != before

        (cell,) = (
            c for c in COURSE.cells("book/generation/circulant-embedding") if "lab" in tags(c)
        )
        editor = notebook.locator(".jp-CodeCell .cm-content", has_text="def embed_2d")

        def hand_in(answer):
            editor.click()
            page.keyboard.press("Control+a")
            page.keyboard.insert_text(answer)
            page.keyboard.press("Shift+Enter")
            page.keyboard.press("Shift+Enter")

        hand_in(solved(cell.source).replace("lam / lam.size", "lam"))
        expect(errors).to_contain_text("Not right yet. The covariance is wrong", timeout=60_000)
        hand_in(solved(cell.source))
        expect(notebook.locator(".jp-OutputArea").get_by_text("All checks passed.")).to_be_visible(
            timeout=60_000
        )

        def follow(name):
            """Scroll down from the top, since a cell that is out of view is not in the page."""
            link = notebook.get_by_role("link", name=name)
            for top in range(0, 30_000, 400):
                notebook.locator(".jp-WindowedPanel-outer").evaluate(f"e => e.scrollTop = {top}")
                page.wait_for_timeout(300)
                if link.count() and 100 < (link.bounding_box() or {"y": 0})["y"] < 700:
                    break
            link.click()

        page.set_viewport_size({"width": 1100, "height": 800})
        follow(f"Exercise {COURSE.targets[COARSENING].number}")
        expect(notebook.locator("strong", has_text="coarsening a field")).to_be_in_viewport()
        follow("Definition 3.4")
        # JupyterLab opens the other notebook, but does not reliably scroll to an anchor in it.
        opened = page.get_by_role("tab", name="gaussian-processes.ipynb", selected=True)
        expect(opened).to_be_visible(timeout=30_000)
