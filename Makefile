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

LOWEST := .venv/lowest
LOWEST_PYTHON := $(LOWEST)/$(notdir $(BIN))/python
# What the tests import themselves. Their other peers would raise the versions under test.
LOWEST_TOOLS := geopandas hatchling hypothesis jsonschema lxml pip psutil pytest pytest-xdist
FAST_PATHS := tests/cli/test_quick_start.py tests/formats/cf/test_many_polygons.py \
	tests/formats/hype/test_long_series.py tests/pipeline/test_many_files.py
LOWEST_TESTS ?= tests/cli/test_command.py tests/docs tests/files tests/flows tests/netcdf tests/reports \
	tests/spatial tests/system tests/formats/cf/test_grib.py tests/formats/hype/test_forcing.py \
	tests/pipeline/test_cluster.py tests/test_xarray_engine.py $(FAST_PATHS)
WINE_TESTS ?= tests/system tests/models/test_model_job.py tests/netcdf tests/files/test_archives.py \
	tests/pipeline/test_nothing_lost.py tests/formats/protide $(FAST_PATHS)

.PHONY: demo test lint lowest wine quick-install

demo: .venv/runtime
	$(BIN)/hydrobridge demo demo

test: .venv/dev
	$(BIN)/python -m pytest --numprocesses 2 --dist loadgroup

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The lowest versions that pyproject.toml allows, beside today's versions of what those need.
lowest: .venv/uv
	$(UV) venv --clear --python $(BIN)/python $(LOWEST)
	$(UV) pip compile pyproject.toml --extra grib --python $(LOWEST_PYTHON) --only-binary :all: \
		--resolution lowest-direct --output-file $(LOWEST)/versions.txt
	$(UV) pip install --python $(LOWEST_PYTHON) --constraint $(LOWEST)/versions.txt \
		--editable ".[grib]" $(LOWEST_TOOLS)
	$(LOWEST_PYTHON) -m pytest $(LOWEST_TESTS)

wine:
	sh tests/wine.sh $(WINE_TESTS)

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
