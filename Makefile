PYTHON ?= python3
NEWEST_PYTHON ?= python3.13
VENV ?= .venv
BIN := $(VENV)/bin
BENCHMARKS ?= theory diagrams engine engine_accuracy engine_bias engine_compile steering rewinding waits ensembles infinite_limit \
	measuring page_studies error_bars response exponents reproduction lessons export classroom
SLOW := browser serving cli kinetic test_examples.py studies/test_dask_cluster.py studies/test_finite_size_levels.py

.PHONY: run quick test test-lowest test-newest lint benchmarks

run: $(VENV)/installed
	$(BIN)/spinlab $(ARGS)

quick: $(VENV)/installed-dev
	$(BIN)/pytest -n 2 -m "not slow" $(SLOW:%=--ignore tests/%) $(ARGS)

# Three workers on two cores, since tests of the page spend much of their time waiting. Those go first, so
# that the short ones can fill the end.
test: $(VENV)/installed-dev
	$(BIN)/pytest -n 3 --dist loadfile --no-loadscope-reorder $(ARGS)

test-lowest:
	mkdir -p .venv-lowest
	sed -E 's/>=([^,]*).*/==\1/' requirements.txt > .venv-lowest/constraints.txt
	$(MAKE) test VENV=.venv-lowest PINS="--constraint .venv-lowest/constraints.txt"

# A newer Python gets newer libraries.
test-newest:
	$(MAKE) test VENV=.venv-newest PYTHON=$(NEWEST_PYTHON)

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmarks: $(VENV)/installed-dev
	for name in $(BENCHMARKS); do $(BIN)/python benchmarks/$$name.py || exit; done

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: requirements.txt pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/installed-dev: requirements.txt pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet $(PINS) --editable ".[dev]"
	touch $@ $(VENV)/installed
