PYTHON ?= python3
PORT ?= 8000
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: demo install test faults fuzz compatibility bench lint docs libraries chromium

demo: install
	$(BIN)/zanjero demo --port $(PORT)

install: .venv/installed libraries

test: .venv/installed-dev libraries chromium
	$(BIN)/pytest --numprocesses auto --dist worksteal $(ARGS)

faults: .venv/installed-dev libraries
	$(BIN)/pytest tests/faults -m faults $(ARGS)

FUZZ ?= 50
fuzz: .venv/installed-dev libraries
	FUZZ=$(FUZZ) $(BIN)/pytest tests/fuzz --numprocesses auto --dist loadfile $(ARGS)

compatibility: .venv/installed-dev
	$(BIN)/python -m tests.compatibility.record

bench: .venv/installed-dev libraries
	@for script in tests/benchmarks/bench_$(or $(ONLY),*).py; do echo "== $$script"; PYTHONPATH=. $(BIN)/python $$script || exit; done

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	ZANJERO_HOME=.venv/lint $(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed-dev
	ZANJERO_HOME=.venv/lint $(BIN)/python manage.py shell -v0 -c 'from tests.docs import columns; columns.write()'

libraries: .venv/installed
	@$(BIN)/python -c 'import weasyprint' >/dev/null 2>&1 || sh .ci/install-system libraries

chromium: .venv/installed-dev
	@command -v "$${CHROMIUM:-chromium}" >/dev/null || command -v chromium-browser >/dev/null || sh .ci/install-system chromium

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "Zanjero needs Python 3.11 or later: make PYTHON=python3.12")'
	@$(BIN)/python -m pip --version >/dev/null 2>&1 || $(PYTHON) -m venv .venv
	@echo "Installing into .venv" >&2
	@$(PIP) --editable .
	@$(BIN)/python -m compileall -q agencies portal shortage tariffs
	@touch $@

.venv/installed-dev: .venv/installed
	@$(PIP) --editable '.[dev]'
	@touch $@
