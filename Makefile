PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt

.PHONY: demo test lint bench constraints

demo: $(VENV)/.runtime
	$(BIN)/bankfull demo $(ARGS)

test: lint
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.bench
	$(BIN)/python benchmarks/fleet.py --catchments 1000 --database sqlite
	$(BIN)/python benchmarks/fleet.py --catchments 1000
	$(BIN)/python benchmarks/fleet.py --catchments 10000
	$(BIN)/python benchmarks/serving.py
	$(BIN)/python benchmarks/importing.py

# Pins what is installed now, so upgrade first.
constraints: $(VENV)/.bench
	$(BIN)/python -m pip list --format freeze --exclude bankfull --exclude pip --exclude setuptools > constraints.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Bankfull needs Python 3.11 or later; name one with PYTHON=")'
	$(PYTHON) -m venv $(VENV) || { rm -rf $(VENV); exit 1; }

$(VENV)/.runtime: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing Bankfull into $(VENV)"
	$(INSTALL) --editable .
	@touch $@

$(VENV)/.dev $(VENV)/.bench: $(VENV)/.%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[$*]'
	@touch $@ $(VENV)/.runtime
