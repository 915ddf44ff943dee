PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
FLOORS ?= build/floors
SOURCES := lilienrao formulations benchmarks

.PHONY: bench test test-floors lint docs notebooks publish clean

bench: $(VENV)/installed
	$(BIN)/lilienrao bench quick --out results/quick

# The tests start many processes. Where Python is set to write no bytecode, as it often is in CI,
# each would compile the package again, so it is compiled once beforehand.
test: $(VENV)/installed-dev
	$(BIN)/python -m compileall -q $(SOURCES)
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

# The tests with every dependency at the lowest version that pyproject.toml allows.
test-floors:
	$(PYTHON) -m venv $(FLOORS)
	$(FLOORS)/bin/python .ci/floors.py > $(FLOORS)/floors.txt
	$(FLOORS)/bin/python -m pip install --quiet --requirement $(FLOORS)/floors.txt --editable '.[test]'
	$(FLOORS)/bin/python -m compileall -q $(SOURCES)
	$(FLOORS)/bin/pytest -n auto --maxprocesses 4 --dist worksteal

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict $(SOURCES)

docs: $(VENV)/installed-docs
	$(BIN)/python docs/site/build.py

notebooks: $(VENV)/installed-dev
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/jupyter-execute --inplace notebooks/*.ipynb

# The published speeds and findings. It takes about an hour, and nothing else should run meanwhile.
publish: $(VENV)/installed-dev
	$(BIN)/python -m lilienrao.benchmarks.publishing results
	$(BIN)/python -m lilienrao.benchmarks.publishing.findings --measure

clean:
	rm -rf $(VENV) build dist *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/installed-docs: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[docs]'
	touch $@ $(VENV)/installed

$(VENV)/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/installed $(VENV)/installed-docs
