PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PINNED := --quiet --constraint constraints.txt
PIP := $(BIN)/python -m pip install $(PINNED)
# Files are handed out in the order that tests/conftest.py gives them.
PYTEST := $(BIN)/python -m pytest --dist loadfile --no-loadscope-reorder
# As `smc` does for itself: with several test processes, OpenBLAS's threads only wait for each other.
export OPENBLAS_NUM_THREADS ?= 1
# The tests start hundreds of processes, and each would compile all that it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-slow test-lowest kernels lint bench

run: $(VENV)/.product
	exec $(BIN)/smc up --demo $(ARGS)

test: kernels
	$(PYTEST) --numprocesses 2 -m 'not slow' $(ARGS)

# A third process on two cores, since the tests of faults mostly wait for leases to lapse.
test-slow: kernels $(VENV)/generator/.installed
	$(PYTEST) --numprocesses 3 -m slow $(ARGS)

# Another Numba would have to compile every kernel again. They run as Python, unless INTERPRET=0.
INTERPRET ?= 1
test-lowest: $(VENV)/lowest/.installed
	$(VENV)/lowest/bin/python -m pytest tests/test_jit.py
	NUMBA_DISABLE_JIT=$(INTERPRET) NUMBA_CACHE_DIR=$(abspath $(VENV))/lowest/kernels \
		$(VENV)/lowest/bin/python -m pytest tests/service/test_main_job.py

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

# Each dependency at the lowest version that pyproject.toml allows, and the tests' tools at their usual ones.
$(VENV)/lowest/.installed: $(VENV)/.dev
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(@D)
	$(BIN)/uv pip install --quiet --python $(@D) --resolution lowest-direct --editable '.[postgres,touchstone]'
	$(BIN)/uv pip install $(PINNED) --python $(@D) psutil pytest pytest-timeout
	touch $@

$(VENV)/generator/.installed: $(VENV)/.dev
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(@D)
	$(BIN)/uv pip install --quiet --python $(@D) openapi-python-client==0.29.1
	touch $@

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) --editable .
	touch $@

# uv is several times quicker, but does not read pip's settings, such as a mirror.
$(VENV)/.dev $(VENV)/.bench: $(VENV)/.%: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) uv
	$(BIN)/uv pip install $(PINNED) --python $(VENV) --compile-bytecode --editable '.[$*]' || $(PIP) --editable '.[$*]'
	touch $@ $(VENV)/.product
