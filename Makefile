PYTHON ?= python3
BIN := .venv/bin
BENCHMARKS ?= theory diagrams engine engine_accuracy engine_bias engine_compile steering rewinding ensembles infinite_limit \
	measuring page_studies error_bars response exponents reproduction lessons export classroom

.PHONY: run test lint benchmarks

run: .venv/installed
	$(BIN)/spinlab $(ARGS)

# Three workers on two cores, since tests of the page spend much of their time waiting. Those go first, so
# that the short ones can fill the end.
test: .venv/installed-dev
	$(BIN)/pytest -n 3 --dist loadfile --no-loadscope-reorder $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmarks: .venv/installed-dev
	for name in $(BENCHMARKS); do $(BIN)/python benchmarks/$$name.py || exit; done

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: requirements.txt pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: requirements.txt pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/installed
