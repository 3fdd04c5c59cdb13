PYTHON ?= python3
VENV ?= .venv
SITE ?= site
BIN := $(VENV)/bin
# One worker a core leaves none for threads, and byte code halves the start of each process.
PYTEST := OMP_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE= $(BIN)/python -m pytest -q -n auto --dist worksteal

.PHONY: app demo docs docs-output test test-quick test-lowest test-examples lint benchmark

demo: $(VENV)/.package
	$(BIN)/bayeslife fit examples/bearing_cage.csv --seed 1

app: $(VENV)/.app
	$(BIN)/bayeslife app

test: $(VENV)/.tools
	$(PYTEST)

test-quick: $(VENV)/.tools
	$(PYTEST) -m 'not compiles and not slow and not long'

# Each declared minimum becomes an exact version, in an environment of its own.
test-lowest:
	$(PYTHON) -m venv $(VENV)-lowest
	sed -n '/^dependencies/,/^app/p' pyproject.toml | grep -o '[a-z0-9-]*>=[0-9.]*' | sed 's/>=/==/' > $(VENV)-lowest/minimum.txt
	$(VENV)-lowest/bin/python -m pip install -q -c $(VENV)-lowest/minimum.txt -e '.[test]'
	touch $(VENV)-lowest/.package $(VENV)-lowest/.tools
	$(MAKE) VENV=$(VENV)-lowest test-quick

test-examples: $(VENV)/.tools
	$(PYTEST) -m slow

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.docs
	$(BIN)/python -m mkdocs build --strict --site-dir $(SITE)

docs-output: $(VENV)/.tools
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

$(VENV)/.docs: $(VENV)/.package
	$(BIN)/python -m pip install -q -e '.[docs]'
	touch $@

$(VENV)/.tools: $(VENV)/.package
	$(BIN)/python -m pip install -q -e '.[test,lint]'
	touch $@
