PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
LOWEST := $(VENV)/lowest

# These call the libraries that the package needs, but compile only a few of its kernels.
QUICK_TESTS := \
	tests/engine/test_long_run.py \
	tests/optimizers/test_annealing.py::test_it_finds_the_least_total_completion_of_the_case_study \
	tests/optimizers/test_cp_sat.py::test_the_case_study_is_proved \
	tests/experiments/test_cluster.py::test_a_cluster_gives_the_local_results \
	tests/formats/test_log_fitting.py \
	tests/formats/test_released.py \
	tests/formats/test_text.py \
	tests/plant/test_processes.py \
	tests/report/test_figures.py \
	tests/test_package.py

.PHONY: demo test test-lowest lint notebooks

# Each command ends by naming its report.
demo: $(VENV)/.runs
	$(BIN)/simfactory solve scenarios/gearbox_cell.yaml --time-limit 5 --out out/plan
	@echo
	$(BIN)/simfactory simulate scenarios/gearbox_cell.yaml out/plan/schedule.csv --replications 500 --out out/risk

test: $(VENV)/.tests
	$(BIN)/python -m pytest --numprocesses auto --dist loadfile --no-loadscope-reorder

test-lowest: $(LOWEST)/.tests
	NUMBA_CACHE_DIR=$(abspath $(LOWEST))/kernels $(LOWEST)/bin/python -m pytest \
		--numprocesses 2 --dist loadfile --no-loadscope-reorder $(QUICK_TESTS)

lint: $(VENV)/.lints
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

notebooks: $(VENV)/.notebooks
	$(BIN)/jupyter lab notebooks/01_first_steps.ipynb --ServerApp.root_dir=.

$(VENV)/.runs: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(INSTALL) .
	touch $@

$(VENV)/.tests: $(VENV)/.runs
	$(INSTALL) '.[test]'
	touch $@

$(VENV)/.notebooks: $(VENV)/.runs
	$(INSTALL) '.[notebooks]'
	touch $@

$(VENV)/.lints: $(VENV)/.tests
	$(INSTALL) '.[lint]'
	touch $@

$(LOWEST)/.tests: pyproject.toml constraints.txt .ci/lowest.py
	$(PYTHON) -m venv --clear $(LOWEST)
	$(PYTHON) .ci/lowest.py > $(LOWEST)/pins.txt
	grep -E '^(hatchling|hypothesis|pytest|pytest-xdist)==' constraints.txt >> $(LOWEST)/pins.txt
	$(LOWEST)/bin/pip install --quiet --no-compile --requirement $(LOWEST)/pins.txt --editable .
	touch $@
