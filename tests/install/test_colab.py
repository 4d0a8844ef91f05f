"""The notebooks, on Colab's versions of the packages. The hosted service is not covered."""

import posixpath
import shutil
import subprocess
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from course import Course
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from nbformat.v4 import new_code_cell
from origin import Origin, write_archive
from traitlets.config import Config
from workbook import tags, workbook

from tests.book.test_chapters import ROOT

COURSE = Course(ROOT)
FIXED = ["ipywidgets==7.7.1", "ipython==7.34.0", "ipykernel==6.17.1"]
FIXED += ["numpy==2.1.3", "scipy==1.16.3"]
PRESENT = ["pip", "matplotlib", "tqdm", "cloudpickle", "threadpoolctl"]
# One from each part. Between them they use meshes, FFTs, Sobol points and SciPy's distributions.
FEW = ["computing-kl", "circulant-embedding", "mlmc-in-practice", "chaos-from-data", "random-load"]

pytestmark = pytest.mark.skipif(
    sys.version_info >= (3, 14), reason="Colab's NumPy has no wheel for Python 3.14"
)

MOVE_A_SLIDER = """
import ipywidgets

assert ipywidgets.__version__ == "7.7.1"
picture, slider, *_, failure = ipywidgets.Widget.widgets[{!r}].children
before = picture.value
slider.index = 0 if slider.index else len(slider.options) - 1
assert picture.value != before and failure.value == ""
"""


@pytest.fixture(scope="module")
def colab(environment, tmp_path_factory):
    """An environment that got uqlib from a site, through a notebook's first cell."""
    variables, site = environment(*FIXED, *PRESENT), tmp_path_factory.mktemp("site")
    run = partial(subprocess.check_output, env=variables, cwd=site.parent, text=True)
    before = run(["python", "-m", "pip", "freeze"]).splitlines()
    write_archive(site)
    handler = partial(SimpleHTTPRequestHandler, directory=site)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        cell = Origin(f"http://127.0.0.1:{server.server_port}").install_cell()
        assert "Installing uqlib" in run(["python", "-c", f"{cell}\nimport uqlib"])
        server.shutdown()
    assert set(FIXED) <= set(before) <= set(run(["python", "-m", "pip", "freeze"]).splitlines())
    return variables


def pytest_generate_tests(metafunc):
    pages = {posixpath.basename(page): page for page in COURSE.notebooks}
    names = list(pages) if metafunc.config.getoption("--all-notebooks") else FEW
    metafunc.parametrize("page", [pages[name] for name in names], ids=names)


def test_run_all_reaches_the_lab_and_a_slider_moves(colab, page, tmp_path):
    notebook = workbook(COURSE, page, Origin())
    settings = Config(KernelManager={"transport": "ipc", "ip": str(tmp_path / "k")})
    client = NotebookClient(notebook, config=settings, resources={"metadata": {"path": tmp_path}})
    client.km = client.create_kernel_manager()
    client.km.kernel_spec.argv[0] = shutil.which("python", path=colab["PATH"])
    with client.setup_kernel(env=colab):
        for place, cell in enumerate(notebook.cells):
            if "lab-check" in tags(cell):
                with pytest.raises(CellExecutionError):
                    client.execute_cell(cell, place)
                assert cell.outputs[-1].traceback[0].startswith("Over to you")
                break
            client.execute_cell(cell, place)
        outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
        assert [output.text for output in outputs if output.get("name") == "stderr"] == []
        views = [o.get("data", {}).get("application/vnd.jupyter.widget-view+json") for o in outputs]
        notebook.cells.append(
            new_code_cell(MOVE_A_SLIDER.format(next(filter(None, views))["model_id"]))
        )
        client.execute_cell(notebook.cells[-1], len(notebook.cells) - 1)
