PYTHON ?= $(shell command -v python3.11 || command -v python3)
VENV := .venv
BIN := $(VENV)/bin

.PHONY: demo examples test lint bench rates clean

demo: $(VENV)/.base
	$(BIN)/python examples/select_diabetes.py

examples: $(VENV)/.base
	set -e; for script in examples/*.py; do $(BIN)/python $$script; done

test: $(VENV)/.test
	$(BIN)/python -m pytest

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/.test
	set -e; for script in benchmarks/*_speed.py; do $(BIN)/python $$script; done

rates: $(VENV)/.base
	set -e; for script in benchmarks/*_rates.py; do $(BIN)/python $$script; done

clean:
	rm -rf $(VENV) build dist *.egg-info .mypy_cache .pytest_cache .ruff_cache

$(VENV)/.base: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.test $(VENV)/.lint: $(VENV)/.%: $(VENV)/.base
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
