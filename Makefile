PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The install compiles no bytecode, so without its cache every process would parse JAX and Ray anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint verify fuzz bench setup clean

demo: setup  ## Calibrate a million replicates, test a file against them, and run a job.
	$(BIN)/gofjax calibrate --dist norm -n 100 --statistics ks,ad,cc,lp --replicates 1e6 --out results/demo
	$(BIN)/gofjax test examples/fill_weights.csv --column grams --dist norm --calibration results/demo
	$(BIN)/gofjax run jobs/quickstart.toml --out results/quickstart

test: setup
	$(BIN)/pytest -n 2 --dist loadfile

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

verify: setup  ## Long simulations and the published tables.
	$(BIN)/pytest -m verify -s

fuzz: setup  ## The parsers, on thousands of new random inputs each.
	$(BIN)/pytest -n 2 --hypothesis-profile fuzz -k 'test_any_ or our_own_error' -m hypothesis

bench: setup  ## Speed and memory, each beside its peer. ONLY=name runs one group.
	$(BIN)/python -m benchmarks $(ONLY)

setup: $(VENV)/.installed

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --no-compile --editable '.[dev]'
	touch $@

clean:
	rm -rf $(VENV) .cache results
