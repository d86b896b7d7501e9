PYTHON ?= python3
PORT ?= 9092
BROKERS ?= 1
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint requirements.lock --editable
QUICK_TESTS := $(addprefix tests/,decoding engines/test_contract.py interop library live state)
LIBRARY_TESTS := $(addprefix tests/,_kernels audit decoding engines interop library live state)
IN_PARALLEL := --dist loadfile --no-loadscope-reorder --numprocesses

.PHONY: demo quick test test-bounds kernels checked-kernels lint hooks lock bench kafka pipeline clean

demo: $(VENV)/installed
	$(BIN)/stream-sparsifier demo

quick: $(VENV)/installed-test
	$(BIN)/pytest -m "not slow" $(QUICK_TESTS)

test: kernels
	$(BIN)/pytest $(IN_PARALLEL) 3 --cov --cov-report= --durations 15
	@echo "Lines covered: $$($(BIN)/coverage report --format total)%. $(BIN)/coverage report lists the files."

# The library's tests again, on kernels that raise IndexError where they would overrun an array.
test-bounds: checked-kernels
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest $(IN_PARALLEL) 2 -m "not slow" $(LIBRARY_TESTS)

# Compiled ahead, or each test process would compile the same kernels.
kernels: $(VENV)/installed-test
	$(BIN)/python -m deploy.compile_kernels

checked-kernels: $(VENV)/installed-test
	NUMBA_BOUNDSCHECK=1 $(BIN)/python -m deploy.compile_kernels --library-only

lint: $(VENV)/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

hooks: $(VENV)/installed-test $(VENV)/installed-tools
	$(BIN)/pre-commit install

# Follows pyproject.toml, and keeps the versions that still fit. UPGRADE=1 takes the newest.
lock: $(VENV)/installed-tools
	$(BIN)/uv pip compile pyproject.toml --output-file requirements.lock --all-extras --universal --python-version 3.11 \
		--quiet --no-annotate --custom-compile-command "make lock" $(if $(UPGRADE),--upgrade)

bench: $(VENV)/installed-bench
	$(BIN)/python -m benchmarks $(ONLY) $(if $(DATA),--data "$(DATA)")

kafka:
	@exec $(PYTHON) -m deploy.local_kafka --port $(PORT) --brokers $(BROKERS)

pipeline: $(VENV)/installed
	@exec $(BIN)/python -m deploy.pipeline $(if $(RATE),--rate $(RATE))

clean:
	rm -rf $(VENV) build dist htmlcov *.egg-info .coverage .mypy_cache .pytest_cache .ruff_cache .hypothesis

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml requirements.lock | $(BIN)/python
	$(INSTALL) .
	touch $@

# Without the lock file, which may no longer fit pyproject.toml when `make lock` is needed.
$(VENV)/installed-tools: | $(BIN)/python
	$(BIN)/python -m pip install --quiet pre-commit uv
	touch $@

$(VENV)/installed-%: pyproject.toml requirements.lock | $(BIN)/python
	$(INSTALL) '.[$*]'
	touch $@ $(VENV)/installed
