PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
# `.venv/with-NAME` records that the extra NAME is installed.
INSTALL = $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: run test lint bench oracles clean
.SECONDARY:

run: $(VENV)/with-plot
	$(BIN)/dryport run

test: $(VENV)/with-test
	$(BIN)/pytest -n auto $(ARGS)

lint: $(VENV)/with-test $(VENV)/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/with-bench
	$(BIN)/python -m benchmarks $(ARGS)

oracles: $(VENV)/with-oracles

$(VENV)/with-%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[$*]'
	@touch $@

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "dryport needs Python 3.11 or later: make PYTHON=...")'
	$(PYTHON) -m venv $(VENV)

clean:
	rm -rf $(VENV) build dist src/*.egg-info
