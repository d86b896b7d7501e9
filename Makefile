PYTHON ?= python3
PORT ?= 9092
BROKERS ?= 1
VENV := .venv
BIN := $(VENV)/bin
QUICK_TESTS := $(addprefix tests/,decoding engines/test_contract.py interop library live state)
LIBRARY_TESTS := $(QUICK_TESTS) $(addprefix tests/,_kernels audit engines)
# These repeat one stream over many seeds, or test compilation itself. They are slow, and `make test` runs them.
SLOW_TESTS := $(addprefix tests/,engines/resistance/test_bias.py engines/resistance/test_restarts.py \
	engines/spanner/test_warmup.py _kernels/test_compiled.py _kernels/test_first_run.py)

.PHONY: demo quick test test-bounds lint bench kafka pipeline clean

demo: $(VENV)/installed
	$(BIN)/stream-sparsifier demo

quick: $(VENV)/installed-test
	$(BIN)/pytest $(QUICK_TESTS)

test: $(VENV)/installed-test
	$(BIN)/python -m deploy.compile_kernels
	$(BIN)/pytest --numprocesses 3 --dist loadfile

# The library's tests again, on kernels that raise IndexError where they would overrun an array.
test-bounds: export NUMBA_BOUNDSCHECK=1
test-bounds: $(VENV)/installed-test
	$(BIN)/python -m deploy.compile_kernels
	$(BIN)/pytest --numprocesses 2 --dist loadfile $(LIBRARY_TESTS) $(addprefix --ignore=,$(SLOW_TESTS))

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
