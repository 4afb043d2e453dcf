# Each target makes the virtual environment first if it has to. Needs only Python 3.11 or later.
PYTHON ?= $(if $(filter Windows_NT,$(OS)),python,python3)
BIN := $(if $(filter Windows_NT,$(OS)),.venv/Scripts,.venv/bin)
SIDE_BY_SIDE := --numprocesses auto --maxprocesses 4 --dist worksteal

.PHONY: run test test-slow test-long lint validate bench mutants docs tutorial docs-pictures docs-validation cultus-today

run: .venv/installed
	$(BIN)/sockeye run --typical $(ARGS)

test: .venv/installed-dev
	$(BIN)/python -m pytest $(SIDE_BY_SIDE) -m "not slow" $(ARGS)

test-slow: .venv/installed-dev
	$(BIN)/python -m pytest $(SIDE_BY_SIDE) -m "slow and not long" $(ARGS)

test-long: .venv/installed-dev
	$(BIN)/python -m pytest $(SIDE_BY_SIDE) -m long $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

validate: .venv/installed
	$(BIN)/sockeye validate $(ARGS)

bench: .venv/installed-dev
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[bench]"
	$(BIN)/python -m tests.benchmarks $(ARGS)

mutants: .venv/installed-dev
	$(BIN)/python -m tests.mutation $(ARGS)

docs: .venv/installed-dev
	$(BIN)/python -m experiments.output.reports.manual docs

tutorial: .venv/installed-dev
	$(BIN)/python -m tests.manual tutorial

docs-pictures: .venv/installed-dev
	$(BIN)/python -m tests.manual tutorial lesson studies

cultus-today: .venv/installed-dev
	$(BIN)/python -c "from experiments.validation.cultus_fits import rebuild; rebuild()"

docs-validation: .venv/installed-dev
	$(BIN)/sockeye validate --out results/validation --overwrite
	$(BIN)/python -m experiments.validation.docs_page results/validation > docs/validation.md

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	echo installed > $@

.venv/installed-dev: .venv/installed
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[dev]"
	echo installed > $@
