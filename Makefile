# Every target sets up .venv first. It needs Python 3.11 or newer: make PYTHON=python3.12 book
PYTHON ?= python3
REMOTE ?= origin
BIN := $(CURDIR)/.venv/bin
export PATH := $(BIN):$(PATH)

# .venv grows as targets need it. Each of these files stands for sections of requirements.txt.
ENV := .venv/.book
TEST_ENV := .venv/.tests
LAB_ENV := .venv/.lab
FULL_ENV := .venv/.installed
# warm_up.py writes this, during a build too.
KERNELS := gellib/__pycache__/warmed-up
INSTALL := "$(BIN)/python" book/_tools/install.py
# That compiles no bytecode, so Python has to keep what it compiles on import.
unexport PYTHONDONTWRITEBYTECODE

# One worker for each core, in the order that book/conftest.py gives. More BLAS threads would spin.
PYTEST := OPENBLAS_NUM_THREADS=1 "$(BIN)/pytest" --numprocesses=logical --maxprocesses=4
BY_FILE := --dist=loadfile --no-loadscope-reorder
UNIT := tests --ignore=tests/browser
NOTEBOOKS := --nbval --nbval-current-env $(if $(PAGES),$(PAGES:%=book/%.ipynb),book/*.ipynb)

.PHONY: book slides pdf handouts lab refresh references test test-unit test-notebooks test-browser lint \
	test-lowest publish bench data env kernels clean help

book: $(ENV) ## build the site and the decks: _build/html/index.html
	"$(BIN)/jupyter-book" build .

slides: book ## the same build; the decks are at _build/html/slides/index.html
	@echo "The decks are at _build/html/slides/index.html"

pdf: $(ENV) ## typeset the book (needs TeX): _build/latex/magnetic-gels.pdf
	"$(BIN)/python" -m book._tools pdf

handouts: $(ENV) ## write the notebooks without solutions: _build/handouts
	"$(BIN)/python" -m book._tools handouts

publish: book ## push the site to the branch gh-pages of origin, or of REMOTE
	"$(BIN)/ghp-import" --no-jekyll --push --remote "$(REMOTE)" --message "Publish the site" _build/html

lab: $(LAB_ENV) ## open the notebooks in JupyterLab
	"$(BIN)/jupyter-lab" book/index.ipynb

refresh: $(ENV) ## run the notebooks and store their outputs; PAGES="cubic fcc" picks some
	"$(BIN)/python" -m book._tools refresh $(PAGES)

references: $(ENV) ## renew numbers, links and citations in all pages (or PAGES), running nothing
	"$(BIN)/python" -m book._tools references $(PAGES)

test: $(TEST_ENV) $(KERNELS) ## the next two, side by side
	$(PYTEST) $(BY_FILE) $(NOTEBOOKS) $(UNIT)

test-unit: $(TEST_ENV) $(KERNELS) ## test gellib and the book's structure
	$(PYTEST) $(BY_FILE) $(UNIT)

test-notebooks: $(TEST_ENV) $(KERNELS) ## compare every notebook's output with the stored one; takes PAGES too
	$(PYTEST) $(BY_FILE) $(NOTEBOOKS)

# JupyterLab's MyST extension cannot fold the questions, so it stays out of .venv. Some readers
# have it all the same, and one test looks at a chapter as they do.
MYST := _build/jupyterlab-myst
test-browser: $(FULL_ENV) book $(MYST) ## test the site, the decks and JupyterLab (needs Chromium)
	$(PYTEST) --dist=worksteal tests/browser

$(MYST): | $(ENV)
	"$(BIN)/python" -m pip install --quiet --no-deps --target $@ jupyterlab-myst==2.7.0

# A newer pyparsing warns of the lowest Matplotlib, and the examples must run without a warning.
LOWEST := _build/lowest
test-lowest: ## test gellib on the lowest versions that pyproject.toml allows; TESTS picks some
	$(PYTHON) -m venv $(LOWEST)
	sed -n '/^dependencies/,/^book/s/.*"\(.*\)>=\([^",]*\).*/\1==\2/p' pyproject.toml >$(LOWEST)/pins
	$(LOWEST)/bin/pip install --quiet --requirement $(LOWEST)/pins --editable . \
		pytest hypothesis beautifulsoup4 nbformat PyYAML "pyparsing<3.3"
	$(LOWEST)/bin/pytest $(or $(TESTS),tests --ignore=tests/browser --ignore-glob='*/test_publish.py' --ignore-glob='*/test_book*')

lint: $(FULL_ENV) ## check style, format and types
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"

bench: $(ENV) ## install LAMMPS and run the benchmarks
	"$(BIN)/python" -m pip install --quiet --editable ".[bench]"
	"$(BIN)/python" -m benchmarks

data: $(ENV) ## recompute the stored results: run every script in book/data (slow)
	for script in book/data/*.py; do "$(BIN)/python" "$$script" || exit; done

env: $(FULL_ENV) ## install all of requirements.txt into .venv

kernels: $(KERNELS) ## compile the kernels of both models

clean: ## delete everything built, with the cache of notebook runs
	rm -rf _build

help: ## list the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "%-16s%s\n", $$1, $$2}' Makefile

$(KERNELS): $(ENV) $(shell find gellib -name '*.py')
	"$(BIN)/python" book/_tools/warm_up.py

$(ENV): requirements.txt pyproject.toml
	@test -x "$(BIN)/pip" || { \
		$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
			"Python 3.11 or newer is needed; name one with make PYTHON=...")' \
		&& $(PYTHON) -m venv .venv; }
	sed '/^# Tests/,$$d' requirements.txt >$@.txt
	$(INSTALL) $@.txt
	@touch $@

$(TEST_ENV): LINES := /^\# Tests/,/^\# JupyterLab/p
$(LAB_ENV): LINES := /^\# JupyterLab/,/^\# Types/p
$(FULL_ENV): LINES := /^\# Tests/,$$p
$(TEST_ENV) $(LAB_ENV) $(FULL_ENV): $(ENV)
	sed -n '$(LINES)' requirements.txt >$@.txt
	$(INSTALL) $@.txt
	@touch $@ $(if $(filter $(FULL_ENV),$@),$(TEST_ENV) $(LAB_ENV))
