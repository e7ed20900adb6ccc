PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
PYTEST := $(BIN)/python -m pytest --numprocesses 2 --dist loadfile

.PHONY: run test test-slow kernels lint bench

run: $(VENV)/.product
	exec $(BIN)/smc up --demo $(ARGS)

test: kernels
	$(PYTEST) -m 'not slow' $(ARGS)

test-slow: kernels
	$(PYTEST) -m slow $(ARGS)

# Compiled before the tests, or each of their processes would do it for itself.
kernels: $(VENV)/.dev
	$(BIN)/python -c 'from worker.compilation import load_kernels; load_kernels()'

lint: $(VENV)/.dev node_modules/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	node_modules/.bin/eslint --max-warnings 0

bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks $(ARGS)

node_modules/.installed: package.json
	npm install --no-package-lock --ignore-scripts --no-audit --no-fund --loglevel error
	touch $@

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	touch $@

$(VENV)/.dev $(VENV)/.bench: $(VENV)/.%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[$*]'
	touch $@ $(VENV)/.product
