PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
# `.venv/with-NAME` records that the extra NAME is installed.
INSTALL = $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: run test test-long lint bench soak mutants fuzz oracles clean
.SECONDARY:

run: $(VENV)/with-plot
	$(BIN)/dryport run

test: $(VENV)/with-test
	$(BIN)/pytest -n auto --dist worksteal $(ARGS)

test-long: $(VENV)/with-test
	$(BIN)/pytest -n auto --dist worksteal -m long $(ARGS)

lint: $(VENV)/with-test $(VENV)/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/with-bench
	$(BIN)/python -m benchmarks $(ARGS)

soak: test-long
	DRYPORT_KILLS=200 $(BIN)/pytest -n auto tests/test_kills.py
	DRYPORT_ALL_PLANTED=1 $(BIN)/pytest -n auto -m '' tests/test_planted.py tests/grade/test_variants.py
	DRYPORT_REPEATS=20 DRYPORT_PROGRAM_SEEDS=200 $(BIN)/pytest -n auto -m '' tests/lockstep
	$(BIN)/dryport campaign --seeds 2000 --seed 10000
	$(BIN)/dryport campaign maccs/news-campaign --seeds 500
	$(BIN)/dryport campaign --seeds 100 --seed 200000 --window 600 --faults 12
	$(MAKE) mutants

mutants: $(VENV)/with-mutation
	$(BIN)/python tests/mutation/run.py $(ARGS)

fuzz: $(VENV)/with-fuzz
	$(BIN)/python tests/fuzz/run.py $(ARGS)

# Of QCoDeS the tests need only the definitions that it ships.
oracles: $(VENV)/with-oracles
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --no-deps qcodes

$(VENV)/with-%: pyproject.toml constraints.txt setup.py harness/clock/lockstep.c | $(BIN)/python
	$(INSTALL) '.[$*]'
	@$(BIN)/python -m compileall -q src/dryport/*/
	@touch $@

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "dryport needs Python 3.11 or later: make PYTHON=...")'
	$(PYTHON) -m venv $(VENV)

clean:
	rm -rf $(VENV) build dist src/*.egg-info
