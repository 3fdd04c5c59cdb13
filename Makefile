PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# One worker a core leaves none for threads, and byte code halves the start of each process.
PYTEST := OMP_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE= $(BIN)/python -m pytest -q -n auto --dist worksteal

.PHONY: app demo docs test test-quick test-examples lint benchmark

demo: $(VENV)/.package
	$(BIN)/bayeslife fit examples/bearing_cage.csv --seed 1

app: $(VENV)/.app
	$(BIN)/bayeslife app

test: $(VENV)/.tools
	$(PYTEST)

test-quick: $(VENV)/.tools
	$(PYTEST) -m 'not compiles and not slow and not long'

test-examples: $(VENV)/.tools
	$(PYTEST) -m slow

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.tools
	$(BIN)/python docs/refresh.py

benchmark: $(VENV)/.package
	$(BIN)/python -m pip install -q -e '.[benchmark]'
	$(BIN)/python benchmarks/speed.py

$(VENV)/.package: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/.app: $(VENV)/.package
	$(BIN)/python -m pip install -q -e '.[app]'
	touch $@

$(VENV)/.tools: $(VENV)/.package
	$(BIN)/python -m pip install -q -e '.[test,lint]'
	touch $@
