# Left empty, .ci/make-venv looks for a Python that suits.
PYTHON ?=
PORT ?= 8000
HOMEWORK ?= homework
BIN := .venv/bin
# uv installs the same pins as pip, in a tenth of the time. It leaves Python to compile what it uses.
UV := uv==0.13.15
INSTALL := $(BIN)/uv pip install --python $(BIN)/python
unexport PYTHONDONTWRITEBYTECODE

EDITION ?= full
ifeq ($(EDITION),full)
SOURCE := .
else ifeq ($(EDITION),student)
SOURCE := _build/student
else
$(error EDITION must be full or student, got "$(EDITION)")
endif

LATEX := latexmk texlive-xetex texlive-latex-extra texlive-fonts-recommended tex-gyre fonts-freefont-otf fonts-dejavu-core xindy
# One worker for each core. conftest.py keeps a chapter's cells together, and BLAS on one thread.
PYTEST := $(BIN)/pytest -n auto --dist loadgroup

.PHONY: book slides pdf site latex-installed latex-packages sources serve notebooks colab homework lab check test lint test-browser test-install bench clean

# Without -W, Sphinx reports a broken page and still succeeds.
book: sources
	$(BIN)/jupyter-book build -W $(SOURCE)

# The decks are made from their outlines and the pages at the end of every build.
slides: book
	@echo "Open $(SOURCE)/_build/html/slides/index.html"

pdf: latex-installed sources
	$(BIN)/jupyter-book build -W --builder latex $(SOURCE)
	$(MAKE) -C $(SOURCE)/_build/latex LATEXMKOPTS="-interaction=nonstopmode -halt-on-error -quiet"
	@# LaTeX only warns of a reference that leads nowhere, or a letter that it cannot print.
	@! grep -E "undefined references|Missing character" $(SOURCE)/_build/latex/*.log
	@echo "Open $(SOURCE)/_build/latex/uncertainty-quantification.pdf"

# What is published: the site and the slides, with a link to the PDF.
site: pdf
	COURSE_PDF=1 $(BIN)/jupyter-book build -W $(SOURCE)

latex-packages:
	@echo $(LATEX)

latex-installed:
	@missing=; \
	for tool in latexmk xelatex xindy; do command -v $$tool >/dev/null || missing="$$missing $$tool"; done; \
	for file in needspace.sty FreeSerif.otf DejaVuSansMono.ttf; do kpsewhich $$file >/dev/null 2>&1 || missing="$$missing $$file"; done; \
	test -z "$$missing" || { \
	  echo "make pdf needs LaTeX, and cannot find:$$missing. On Debian or Ubuntu, run"; \
	  echo "  apt install $(LATEX)"; \
	  exit 1; }

sources: .venv/book-installed
ifeq ($(EDITION),student)
	$(BIN)/python book/_ext/student.py . $(SOURCE)
endif

serve: book
	$(BIN)/python -m http.server --bind 127.0.0.1 --directory $(SOURCE)/_build/html $(PORT)

notebooks: sources
	$(BIN)/python book/_ext/workbook.py $(SOURCE) $(SOURCE)/_build/notebooks
	@echo "Open $(SOURCE)/_build/notebooks/start.ipynb"

# What the workflow puts on the branch "notebooks".
colab: sources
	$(BIN)/python book/_ext/colab.py $(SOURCE) $(SOURCE)/_build/colab

# Not under _build: this folder will hold the students' work, which `make clean` must spare.
homework: .venv/book-installed
	$(BIN)/python book/_ext/homework.py . "$(HOMEWORK)"
	@echo "The nbgrader course is in $(HOMEWORK). The teaching guide shows how to set a sheet."

# --allow-root is for containers. The server still listens on localhost only, behind its token.
lab: .venv/book-installed
	PATH="$(CURDIR)/$(BIN):$$PATH" .binder/start jupyter lab --allow-root --LabApp.default_url=/lab/tree/book

# For use while editing.
check: lint
	$(PYTEST) -q -m "not slow"

test: .venv/dev-installed
	$(PYTEST)

lint: .venv/dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test-browser: .venv/dev-installed .venv/axe-installed book
	$(PYTEST) tests/browser

test-install: .venv/dev-installed
	$(PYTEST) tests/install

bench: .venv-bench/installed
	.venv-bench/bin/python -m benchmarks.peers $(TASKS)

clean:
	rm -rf _build

# This runs every time, but changes the file only if it has to make the environment afresh.
.venv/pyvenv.cfg .venv-bench/pyvenv.cfg: ALWAYS
	@.ci/make-venv $(@D) "$(PYTHON)"

ALWAYS:

.venv/book-installed: .venv/pyvenv.cfg requirements.txt constraints.txt pyproject.toml .binder/overrides.json
	$(BIN)/pip install --quiet $(UV)
	$(INSTALL) --quiet -r requirements.txt
	install -d .venv/share/jupyter/lab/settings
	cp .binder/overrides.json .venv/share/jupyter/lab/settings
	touch $@

.venv/dev-installed: requirements-dev.txt .venv/book-installed
	$(INSTALL) --quiet -r requirements-dev.txt
	touch $@

# The browser tests' checker of accessibility is published on npm.
.venv/axe-installed: .venv/pyvenv.cfg Makefile
	npm install --silent --prefix .venv --no-save --ignore-scripts axe-core@4.14.1
	touch $@

# stochastic asks for NumPy 1, and runs well on 2.
.venv-bench/installed: benchmarks/peers/requirements.txt .venv-bench/pyvenv.cfg pyproject.toml
	.venv-bench/bin/pip install --quiet -r $<
	.venv-bench/bin/pip install --quiet --no-deps stochastic==0.6.0
	touch $@
