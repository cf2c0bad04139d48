# Every target sets up what it needs in .venv. Only Python 3.11 or newer is required.
PYTHON ?= python3
BIN := .venv/bin
SUITE := -q -n 2 --dist loadfile --ignore tests/cluster --ignore tests/manual --ignore tests/page
BOTH_PLACEMENTS := temporal engine jobs results program compiler algorithms sinks streams/test_keys.py \
	streams/test_ingest.py
# These check the engine's own logic at length, so one set of versions is enough for them.
ONCE := $(addprefix tests/,durability/test_faults.py durability/test_recovery.py \
	erasing/test_crashes.py daemon/test_long_running.py daemon/test_restarts.py \
	temporal/test_views_against_model.py temporal/test_narrowed_views.py \
	jobs/test_sweep_reuse.py algorithms/test_extreme_shapes.py streams/test_kills.py)
SLOW := $(ONCE) $(addprefix tests/,first_run cli test_docs.py daemon/test_openapi.py \
	temporal/test_cursor.py jobs/test_memory_budget.py algorithms/test_swept_paths.py \
	compiler/test_generated_bodies.py compiler/test_ordinary_algorithms.py \
	streams/test_kafka.py streams/test_pulsar_source.py streams/test_served.py)

.PHONY: demo test test-slow test-page test-cluster test-newest test-lowest lint docs stubs bench clean

demo: .venv/installed
	$(BIN)/python examples/demo.py

test: .venv/group-test
	$(BIN)/pytest $(SUITE) $(addprefix --ignore ,$(SLOW))

# What `make test` leaves out to stay quick: first runs, commands, brokers and long comparisons.
test-slow: .venv/group-test
	$(BIN)/pytest $(SUITE) $(SLOW)

# The daemon's page in browsers. This target needs chromium, firefox, nginx and openssl on PATH.
test-page: .venv/group-test
	$(BIN)/pytest -q tests/page

# Both sets of tests but ONCE, on conda-forge's newest Python. This target needs micromamba.
# Pulsar's tests are left out until pulsar-client has a build for that Python.
test-newest: .venv-newest/installed
	.venv-newest/bin/pytest $(SUITE) $(addprefix --ignore ,$(ONCE)) --ignore-glob "*/test_pulsar_*.py"

# The same, with each dependency at the lowest version that pyproject.toml allows.
test-lowest: .venv-lowest/installed
	.venv-lowest/bin/pytest $(SUITE) $(addprefix --ignore ,$(ONCE))

# The cluster's own tests, then the engine's with every partition on a Dask worker.
test-cluster: .venv/group-test
	$(BIN)/pytest -q tests/cluster
	$(BIN)/pytest -q -n 2 --dist loadfile --cluster $(addprefix tests/,$(BOTH_PLACEMENTS))

# The docstrings' examples, the example notebook in a real kernel, and the manual as a site in site/.
docs: .venv/group-test .venv/group-docs
	$(BIN)/pytest -q -n 2 tests/manual
	$(BIN)/mkdocs build --strict

lint: .venv/group-test .venv/group-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy actorgraph
	$(BIN)/lint-imports

# The types of actorgraph.blocking, from the signatures of the async classes.
stubs: .venv/group-lint
	$(BIN)/python -m tests.client.stub

bench: .venv/group-bench
	$(BIN)/python -m tests.benchmarks $(ARGS)

clean:
	rm -rf .venv .venv-newest .venv-lowest dist site

.venv/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "actorgraph needs Python 3.11 or newer: run make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -q "pip>=25.1"
	$(BIN)/python -m pip install -q -e .
	touch $@

.venv/group-%: .venv/installed
	$(BIN)/python -m pip install -q --group $*
	touch $@

.venv-newest/installed: pyproject.toml
	rm -rf $(@D)
	micromamba create -q -y -p $(CURDIR)/$(@D) --override-channels -c conda-forge python "pip>=25.1"
	$(@D)/bin/python -m pip install -q --only-binary :all: -e . --group test
	touch $@

.venv-lowest/installed: pyproject.toml
	$(PYTHON) -m venv --clear $(@D)
	$(@D)/bin/python -m pip install -q "pip>=25.1" uv
	$(@D)/bin/uv pip compile -q --python $(@D)/bin/python --resolution lowest-direct \
		--all-extras --no-deps -o $(@D)/lowest.txt pyproject.toml
	$(@D)/bin/python -m pip install -q -c $(@D)/lowest.txt -e . --group test
	touch $@
