PYTHON ?= python3
CORES ?= 2
BIN := .venv/bin
LOWEST := .venv-lowest

.PHONY: demo test lint lowest install pins benchmarks

demo: install
	$(BIN)/cohort run . --cores $(CORES)

# One process more than there are cores, since some tests mostly wait, for Slurm or a package index.
test: install
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n $$(($(CORES) + 1)) --dist loadfile --no-loadscope-reorder

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The test tools have no lower bounds, so they are installed afterwards, at their latest.
lowest: install
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct -e .
	$(BIN)/uv pip freeze --quiet --python $(LOWEST) --exclude-editable > $(LOWEST)/versions.txt
	$(BIN)/uv pip install --quiet --python $(LOWEST) --constraint $(LOWEST)/versions.txt --group dev
	$(LOWEST)/bin/pytest -n $(CORES) --dist loadfile tests/inputs tests/signals tests/statistics \
		tests/review/test_paper.py tests/workflow/test_provenance.py

install: .venv/installed

# uv is ten times faster; pip takes over where only pip knows the site's package index.
.venv/installed: pyproject.toml requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "cohort needs Python 3.11 or later: make PYTHON=/path/to/python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint requirements.txt uv
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python -r requirements.txt -e . \
		|| $(BIN)/python -m pip install --quiet -r requirements.txt -e .
	@echo "Compiling the signal-processing loops; this takes about a minute."
	$(BIN)/python -m cohort.pipeline.running.warm_up
	touch $@

benchmarks: install
	$(BIN)/uv pip install --quiet --python $(BIN)/python --constraint requirements.txt --group benchmarks
	for name in beats waves response pre_af noise hum electrodes rhythms speed complexity egm p_indices paper review scale error_rates models prediction demo_draws; do $(BIN)/python -m benchmarks.$$name --rivals || exit; done

pins: install
	$(BIN)/uv export --quiet --no-emit-project --no-hashes --no-annotate --no-header -o requirements.txt
