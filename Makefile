PYTHON ?= python3
CORES ?= 2
BIN := .venv/bin

.PHONY: demo test lint install pins benchmarks

demo: install
	$(BIN)/cohort run . --cores $(CORES)

test: install
	$(BIN)/pytest -n $(CORES) --dist loadfile

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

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
	for name in beats waves response noise rhythms speed complexity egm p_indices paper review scale; do $(BIN)/python -m benchmarks.$$name --rivals || exit; done

pins: install
	$(BIN)/uv export --quiet --no-emit-project --no-hashes --no-annotate --no-header -o requirements.txt
