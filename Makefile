# Every target sets up what it needs in .venv. Only Python 3.11 or newer is required.
PYTHON ?= python3
BIN := .venv/bin
BOTH_PLACEMENTS := temporal engine program algorithms sinks

.PHONY: demo test test-cluster lint bench clean

demo: .venv/installed
	$(BIN)/python examples/demo.py

test: .venv/group-test
	$(BIN)/pytest -q -n 2 --dist loadfile --ignore tests/cluster

# The cluster's own tests, then the engine's with every partition on a Dask worker.
test-cluster: .venv/group-test
	$(BIN)/pytest -q tests/cluster
	$(BIN)/pytest -q -n 2 --dist loadfile --cluster $(addprefix tests/,$(BOTH_PLACEMENTS))

lint: .venv/group-test .venv/group-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy actorgraph
	$(BIN)/lint-imports

bench: .venv/group-bench
	$(BIN)/python -m tests.benchmarks $(ARGS)

clean:
	rm -rf .venv dist

.venv/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "actorgraph needs Python 3.11 or newer: run make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -q "pip>=25.1"
	$(BIN)/python -m pip install -q -e .
	touch $@

.venv/group-%: .venv/installed
	$(BIN)/python -m pip install -q --group $*
	touch $@
