PYTHON ?= python3
PORT ?= 9092
BROKERS ?= 1
VENV := .venv
BIN := $(VENV)/bin
LIBRARY_TESTS := $(addprefix tests/,_kernels audit contract decoding engines interop library live state)

.PHONY: demo test test-bounds lint bench kafka pipeline clean

demo: $(VENV)/installed
	$(BIN)/stream-sparsifier demo

test: $(VENV)/installed-test
	$(BIN)/python -m deploy.compile_kernels
	$(BIN)/pytest --numprocesses 3 --dist loadfile

# The library's tests again, on kernels that raise IndexError where they would overrun an array.
test-bounds: export NUMBA_BOUNDSCHECK=1
test-bounds: $(VENV)/installed-test
	$(BIN)/python -m deploy.compile_kernels
	$(BIN)/pytest --numprocesses 2 --dist loadfile $(LIBRARY_TESTS)

lint: $(VENV)/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/installed-bench
	$(BIN)/python -m benchmarks $(ONLY) $(if $(DATA),--data "$(DATA)")

kafka:
	@exec $(PYTHON) -m deploy.local_kafka --port $(PORT) --brokers $(BROKERS)

pipeline: $(VENV)/installed
	@exec $(BIN)/python -m deploy.pipeline $(if $(RATE),--rate $(RATE))

clean:
	rm -rf $(VENV) build dist *.egg-info .mypy_cache .pytest_cache .ruff_cache .hypothesis

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@ $(VENV)/installed
