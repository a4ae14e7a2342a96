# Each target sets up what it needs in $(VENV).
PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin

.PHONY: demo check test lint docs

demo: $(VENV)/.core
	$(BIN)/dofp solve examples/orders.csv
	$(BIN)/dofp solve examples/four_orders.json --method paper-milp
	$(BIN)/dofp gap examples/four_orders.json --exact paper-milp --components
	$(BIN)/dofp gap examples/warehouse.json
	$(BIN)/dofp simulate picking --policy fifo --policy ddf-g --policy ddf-vfa --policy ddf-plus --days 4

KERNELS := NUMBA_CACHE_DIR=$(abspath $(VENV))/kernels
# Kernels do not check their indices, so a quick part of their tests runs again with checks.
# Lightly optimized code compiles sooner. At level 0 it holds addresses, and cannot be cached.
CHECKED_KERNELS := NUMBA_BOUNDSCHECK=1 NUMBA_OPT=1 NUMBA_CACHE_DIR=$(abspath $(VENV))/checked-kernels
PYTEST := $(BIN)/python -m pytest -n 2 --dist loadfile
# The rules, the readers, the stored files, and each kind of solver against the enumeration.
QUICK_TESTS := tests/model tests/io tests/test_stored.py tests/heuristics/test_timing.py \
	tests/formulations/test_fleet_rules.py tests/formulations/trips/test_trips.py \
	tests/solving/test_solve.py tests/solving/test_retiming.py tests/simulation/test_replay.py

check: lint
	$(KERNELS) $(BIN)/dofp compile
	$(KERNELS) $(PYTEST) $(QUICK_TESTS)

test: $(VENV)/.test
	$(KERNELS) $(BIN)/dofp compile
	$(KERNELS) $(PYTEST)
	$(CHECKED_KERNELS) $(BIN)/dofp compile
	$(CHECKED_KERNELS) $(PYTEST) -m bounds_checked tests/heuristics tests/formulations

# mypy and import-linter do not follow package-dir, so they read the package as it is installed.
lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build
	$(BIN)/pip install --quiet --no-deps --target build/assembled .
	cd build/assembled && $(BIN)/mypy --config-file ../../pyproject.toml -p dofp_opt
	cd build/assembled && $(BIN)/lint-imports --no-logo ../../pyproject.toml

# The manual as a site, in build/site. A broken link or anchor fails it. Ruff lays out signatures.
docs: $(VENV)/.docs
	PATH="$(BIN):$$PATH" $(BIN)/mkdocs build --strict

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.core: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.test: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[test]"
	touch $@

$(VENV)/.docs: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[docs]"
	touch $@
