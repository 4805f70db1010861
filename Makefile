PYTHON ?= $(shell command -v python3.11 || command -v python3)
VENV := .venv
BIN := $(VENV)/bin

.PHONY: demo examples test test-sktime lint bench accuracy rates clean

demo: $(VENV)/.base
	$(BIN)/python examples/select_diabetes.py

examples: $(VENV)/.base
	set -e; for script in examples/*.py; do $(BIN)/python $$script; done

test: $(VENV)/.test
	$(BIN)/python -m pytest

# sktime limits the version of pandas, so it gets an environment of its own.
test-sktime: $(VENV)-sktime/.base
	$(VENV)-sktime/bin/python -m pytest tests/forecasting/test_sktime.py skmcreg/sktime.py

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/.bench
	set -e; for script in benchmarks/*_speed.py; do $(BIN)/python $$script; done

accuracy: $(VENV)/.bench
	$(BIN)/python benchmarks/forecast_accuracy.py $(if $(CACHE),--cache $(CACHE))

rates: $(VENV)/.base
	set -e; for script in benchmarks/*_rates.py; do $(BIN)/python $$script; done

clean:
	rm -rf $(VENV) $(VENV)-sktime build dist *.egg-info .mypy_cache .pytest_cache .ruff_cache

$(VENV)/.base: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)-sktime/.base: pyproject.toml
	$(PYTHON) -m venv $(VENV)-sktime
	$(VENV)-sktime/bin/python -m pip install --quiet --editable ".[sktime]" pytest
	touch $@

$(VENV)/.test $(VENV)/.lint $(VENV)/.bench: $(VENV)/.%: $(VENV)/.base
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
