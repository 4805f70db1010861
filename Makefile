PYTHON ?= $(shell command -v python3.11 || command -v python3)
VENV := .venv
BIN := $(VENV)/bin
# The problems in the tests are small, so a process for each core beats BLAS's threads.
PYTEST := OMP_NUM_THREADS=1 python -m pytest --quiet --numprocesses auto --maxprocesses 4 --dist worksteal

.PHONY: demo test test-quick test-oldest test-sktime test-peers test-install lint docs bench accuracy guarantees clean

# It prints, and opens no window.
demo: $(VENV)/.plot
	MPLBACKEND=agg $(BIN)/python -W ignore:FigureCanvasAgg examples/01_stepwise_on_noise.py

test: $(VENV)/.test
	PATH="$(BIN):$$PATH" $(PYTEST)

test-quick: $(VENV)/.test
	PATH="$(BIN):$$PATH" $(PYTEST) --quick tests

# Not the docs' examples, since the way that tables print differs between versions.
test-oldest: $(VENV)-oldest/.base
	PATH="$(VENV)-oldest/bin:$$PATH" $(PYTEST) tests

# sktime limits the version of pandas, so it gets an environment of its own.
test-sktime: $(VENV)-sktime/.base
	$(VENV)-sktime/bin/python -m pytest tests/forecasting/test_sktime.py skmcreg/sktime.py

# So do the libraries whose fits JointEstimates reads. The oldest has statsmodels 0.14.
test-peers: $(VENV)-peers/.base $(VENV)-oldest/.base
	$(VENV)-peers/bin/python -m pytest --quiet tests/estimates/readers/test_other_libraries.py
	$(VENV)-oldest/bin/python -m pytest --quiet tests/estimates/readers/test_other_libraries.py

test-install: $(VENV)/.lint
	.ci/install $(abspath $(BIN))/python

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/.docs
	rm -rf build/docs docs/api docs/gallery
	$(BIN)/python -m sphinx --quiet --fail-on-warning docs build/docs
	@echo "Open build/docs/index.html"

bench: $(VENV)/.bench
	set -e; for script in benchmarks/*_speed.py; do $(BIN)/python $$script; done

accuracy: $(VENV)/.bench
	$(BIN)/python benchmarks/feasible_accuracy.py
	$(BIN)/python benchmarks/forecast_other_series.py
	$(BIN)/python benchmarks/forecast_holidays.py
	$(BIN)/python benchmarks/forecast_intermittent.py
	$(BIN)/python benchmarks/forecast_accuracy.py $(if $(CACHE),--cache $(CACHE))

guarantees: $(VENV)/.bench
	$(BIN)/python -m benchmarks.guarantees $(if $(CACHE),--cache $(CACHE))

clean:
	rm -rf $(VENV) $(VENV)-* build dist docs/api docs/gallery *.egg-info .hypothesis .*_cache

$(VENV)/.base: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)-oldest/.base: pyproject.toml .ci/oldest.txt
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --constraint .ci/oldest.txt --editable ".[test]"
	touch $@

$(VENV)-sktime/.base: pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --editable ".[sktime]" pytest
	touch $@

$(VENV)-peers/.base: pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --editable ".[peers]" pytest
	touch $@

$(VENV)/.plot $(VENV)/.test $(VENV)/.lint $(VENV)/.docs $(VENV)/.bench: $(VENV)/.%: $(VENV)/.base
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
