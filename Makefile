# Each target sets up what it needs in .venv. PYTHON must be 3.11 or later.
ifeq ($(OS),Windows_NT)
PYTHON ?= python
BIN := .venv/Scripts
else
PYTHON ?= python3
BIN := .venv/bin
endif
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
UV := $(BIN)/uv --quiet --system-certs

.PHONY: demo test lint quick-install

demo: .venv/runtime
	$(BIN)/hydrobridge demo demo

test: .venv/dev
	$(BIN)/python -m pytest --numprocesses 2 --dist loadgroup

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

quick-install: .venv/uv
	$(UV) pip install --python $(BIN)/python --constraint constraints.txt --editable ".[dev,grib]"
	@echo installed > .venv/dev

.venv/uv: .venv/pyvenv.cfg
	$(INSTALL) uv
	@echo installed > $@

.venv/pyvenv.cfg:
	@$(PYTHON) -c "import sys; sys.exit(0 if sys.version_info >= (3, 11) else 'Python 3.11 or later is needed: make PYTHON=python3.12')"
	$(PYTHON) -m venv .venv

.venv/runtime: .venv/pyvenv.cfg pyproject.toml constraints.txt
	$(INSTALL) --editable .
	@echo installed > $@

.venv/dev: .venv/pyvenv.cfg pyproject.toml constraints.txt
	$(INSTALL) --editable ".[dev,grib]"
	@echo installed > $@
