PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PEERS := .cache/peers
# The variables keep idle BLAS threads from spinning, and the compiler's memory from going back and
# forth to the system.
PYTHON_FOR_TESTS = OPENBLAS_NUM_THREADS=1 MALLOC_TRIM_THRESHOLD_=1000000000 \
	MALLOC_MMAP_THRESHOLD_=32000000 $(BIN)/python
PYTEST = $(PYTHON_FOR_TESTS) -m pytest
# The install compiles no bytecode, so without its cache every process would parse JAX and Ray anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint docs verify compare fuzz bench setup clean

demo: setup  ## Calibrate a million replicates, test a file against them, and run a job.
	$(BIN)/gofjax calibrate --dist norm -n 100 --statistics ks,ad,cc,lp --replicates 1e6 --out results/demo
	$(BIN)/gofjax test examples/fill_weights.csv --column grams --dist norm --calibration results/demo
	$(BIN)/gofjax run jobs/quickstart.toml --out results/quickstart

# A third process keeps two cores busy while the tests of clusters wait.
test: setup
	$(PYTEST) -n 3 --dist loadfile --no-loadscope-reorder

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: setup  ## The manual as a site, in site/. A broken link or docstring is an error.
	$(BIN)/mkdocs build --strict

verify: setup  ## The long checks that have not passed yet. ONLY='a b' runs some parts, AGAIN=1 all anew.
	$(if $(AGAIN),rm -rf .cache/verified)
	@$(PYTHON_FOR_TESTS) -m tests.tools.verifying $(ONLY)

compare: setup  ## The results of the working tree against those of REV (HEAD). ONLY='a|b' picks cases.
	@OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tests.tools.compare '$(or $(REV),HEAD)' --only '$(ONLY)'

fuzz: setup  ## The parsers, on thousands of new random inputs each.
	$(PYTEST) -n 2 --hypothesis-profile fuzz -k 'test_any_ or our_own_error' -m hypothesis

bench: setup $(if $(filter grid,$(or $(ONLY),grid)),$(PEERS)/.installed)  ## Speed and memory, each beside its peer. ONLY=name runs one group.
	GOFJAX_BENCH_PEERS="$(CURDIR)/$(PEERS)" $(BIN)/python -m benchmarks $(ONLY)

$(PEERS)/.installed: benchmarks/peers.txt | setup
	rm -rf $(PEERS)
	$(BIN)/python -m pip install --quiet --target $(PEERS) --requirement $<
	touch $@

setup: $(VENV)/.installed

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --no-compile --editable '.[dev]'
	touch $@

clean:
	rm -rf $(VENV) .cache results site
