PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-examples lint benchmark

demo: $(VENV)/.package
	$(BIN)/bayeslife fit examples/bearing_cage.csv --seed 1

test: $(VENV)/.tools
	$(BIN)/python -m pytest -q -n auto --dist worksteal

test-examples: $(VENV)/.tools
	$(BIN)/python -m pytest -q -n auto --dist worksteal -m slow

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: $(VENV)/.package
	$(BIN)/python -m pip install -q -e '.[benchmark]'
	$(BIN)/python benchmarks/speed.py

$(VENV)/.package: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/.tools: $(VENV)/.package
	$(BIN)/python -m pip install -q -e '.[test,lint]'
	touch $@
