PYTHON ?= python3
BIN := .venv/bin
QUICK := tests/config/test_compose.py tests/files tests/graphs/test_metrics.py \
	tests/store/test_formats.py tests/relaxation/native/test_derivatives.py \
	tests/relaxation/test_units.py tests/design/test_threshold.py

ifeq ($(OS),Windows_NT)
$(error Native Windows is not supported; install WSL with `wsl --install`, and run make inside it)
endif

.PHONY: run test quick lint wheel bench env

run: env ## the default study; make run ARGS='sweep.n=30' changes it
	$(BIN)/syncstudy run $(ARGS)

test: .venv/dev ## three processes keep two cores busy, as many tests wait for a cluster
	$(BIN)/pytest -n 3 $(ARGS)

quick: .venv/dev ## the config, the readers, the solver and the store's formats
	$(BIN)/pytest -n 2 $(QUICK) $(ARGS)

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

wheel: .venv/dev
	$(BIN)/python -m build --wheel

bench: .venv/bench ## make bench ARGS=--quick takes minutes, not hours
	$(BIN)/python -m benchmarks $(ARGS)

env: .venv/base

.venv/base: pyproject.toml constraints.txt
	$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("syncstudy needs Python 3.11 or later: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e .
	touch $@

.venv/dev .venv/bench: .venv/base
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[$(@F)]'
	touch $@
