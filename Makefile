PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
# Notebooks must find this environment's Python first.
export PATH := $(BIN):$(PATH)

TEX_PACKAGES := texlive-xetex texlive-latex-recommended texlive-latex-extra \
	texlive-fonts-recommended fonts-freefont-otf latexmk xindy tex-gyre lmodern

.PHONY: book lab pdf tex clean

book: .venv/installed
	"$(BIN)/jupyter-book" build . --warningiserror --keep-going
	test -s _build/html/chapters/index.html

lab: .venv/installed
	"$(BIN)/jupyter" lab chapters --LabApp.app_settings_dir=planlib/book/lab $(LAB_OPTIONS)

pdf: tex .venv/installed
	rm -rf _build/print
	"$(BIN)/jupyter-book" build . --builder latex --path-output _build/print --warningiserror
	$(MAKE) -C _build/print/_build/latex LATEXMKOPTS="-silent -halt-on-error"
	cp _build/print/_build/latex/book.pdf _build/book.pdf
	@echo "The book is in _build/book.pdf"

tex:
	@(for tool in xelatex latexmk xindy; do command -v $$tool || exit 1; done; \
	  kpsewhich fontspec.sty tabulary.sty FreeSerif.otf) >/dev/null 2>&1 || { \
	  echo "The PDF needs TeX. On Debian or Ubuntu: apt-get install $(TEX_PACKAGES)" >&2; exit 1; }

clean:
	rm -rf _build

.venv/installed: requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; v = sys.version_info[:2]; sys.exit(not (3, 11) <= v <= (3, 15) and \
	"The book needs Python 3.11 to 3.15, and this is %d.%d. Name one: make PYTHON=python3.12" % v)'
	$(PYTHON) -m venv .venv
	"$(BIN)/python" -m pip install --quiet -r requirements.txt -e .
	touch $@

# For contributors. `planlib copy` leaves out everything from this line on.
.PHONY: test test-fast test-released test-install lint bench

WORKERS := 2
PYTEST := OMP_NUM_THREADS=1 "$(BIN)/pytest" --numprocesses $(WORKERS)

# The browser tests are few and slow. Ordered by size, they would run last and alone.
test: .venv/nbgrader
	$(PYTEST) --dist loadfile --no-loadscope-reorder

test-fast: .venv/installed
	$(PYTEST) --dist worksteal --fast

test-released: .venv/nbgrader
	$(PYTEST) --dist worksteal -m released tests/test_released.py

test-install: .venv/installed
	$(PYTEST) --dist loadfile -m install tests/test_install.py tests/book/test_student.py \
	tests/test_versions.py

lint: .venv/installed
	"$(BIN)/ruff" check
	"$(BIN)/ruff" format --check
	"$(BIN)/mypy"

bench: .venv/installed .venv-bench/installed .venv-forecast/installed
	TQDM_DISABLE=1 OMP_NUM_THREADS=1 PYTHONPATH=tests .venv-bench/bin/python tests/benchmarks/run.py
	TQDM_DISABLE=1 OMP_NUM_THREADS=1 PYTHONPATH=tests "$(BIN)/python" tests/benchmarks/explorers.py
	TQDM_DISABLE=1 OMP_NUM_THREADS=1 PYTHONPATH=tests "$(BIN)/python" tests/benchmarks/workbench.py
	TQDM_DISABLE=1 OMP_NUM_THREADS=1 "$(BIN)/python" tests/benchmarks/forecasting.py .venv-forecast/bin/python
	TQDM_DISABLE=1 OMP_NUM_THREADS=1 "$(BIN)/python" tests/benchmarks/backtesting.py

.venv/nbgrader: .venv/installed requirements-nbgrader.txt
	"$(BIN)/python" -m pip install --quiet -r requirements.txt -r requirements-nbgrader.txt
	touch $@

# The forecast's peers need an older pandas.
.venv-forecast/installed: tests/benchmarks/forecasting-requirements.txt
	$(PYTHON) -m venv .venv-forecast
	.venv-forecast/bin/python -m pip install --quiet -r $<
	touch $@

.venv-bench/installed: tests/benchmarks/requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv-bench
	.venv-bench/bin/python -m pip install --quiet -r tests/benchmarks/requirements.txt -e .
	touch $@
