# `make run` opens the app and `make test` runs the tests. Both set up .venv first.
# Pass flags with ARGS, as in: make run ARGS="events.csv --port 8000"
PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint figures

run: .venv/.has-nwb
	$(BIN)/hawkes-explorer $(ARGS)

test: .venv/.has-test
	$(BIN)/pytest -n auto --maxprocesses 4 $(ARGS)

lint: .venv/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

figures: .venv/.has-benchmark
	$(BIN)/python -m benchmarks.figures $(ARGS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed. Try: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

# Installs the project with one extra. uv is used where it is at hand, since its environments have no pip.
.venv/.has-%: pyproject.toml | $(BIN)/python
	$(if $(shell command -v uv),uv pip install --python $(BIN)/python,$(BIN)/python -m pip install) -e ".[$*]"
	@touch $@
