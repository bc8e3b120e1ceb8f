PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
JAX_VERSION = $(shell $(BIN)/python -c 'import importlib.metadata as m; print(m.version("jaxlib"))')
CUDA = $(CURDIR)/.cache/cuda-$(JAX_VERSION)
PEERS := .cache/peers
# The variables keep idle BLAS threads from spinning, and the compiler's memory from going back and
# forth to the system.
PYTEST = OPENBLAS_NUM_THREADS=1 MALLOC_TRIM_THRESHOLD_=1000000000 MALLOC_MMAP_THRESHOLD_=32000000 \
	$(BIN)/pytest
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

# XLA's GPU compiler, in a folder that only the part `gpu` sees. It brings no second JAX or NumPy.
# That part runs nothing on a GPU, and with JAX_PLATFORMS=cpu the plugin asks for no driver.
install_cuda = [ -e "$(CUDA)/.installed" ] || { \
	$(BIN)/python -m pip install --quiet --no-compile --upgrade --target "$(CUDA)" \
		'jax-cuda12-plugin[with-cuda]==$(JAX_VERSION)' && touch "$(CUDA)/.installed"; }

# Neighbouring tests share kernels, so each process takes a run of them, and seldom has to wait.
# A cluster's tests share one cluster, so they stay in one process.
verify: setup  ## The long checks that have not passed yet. ONLY=name runs one part, AGAIN=1 all anew.
	$(if $(AGAIN),rm -rf .cache/verified)
	@failed=; times=; start=$$(date +%s); \
	since() { s=$$(($$(date +%s) - $$2)); printf '%-12s %3d min %02d s' $$1 $$((s / 60)) $$((s % 60)); }; \
	parts=$$($(if $(ONLY),echo $(ONLY),$(BIN)/python -m tests.verify)) || exit 1; \
	for part in $$parts; do \
		echo "== $$part"; began=$$(date +%s); \
		case $$part in cluster) how='--dist loadfile';; tables|gpu) how=-rP;; minp) how='-n 0 -s';; *) how=;; esac; \
		( if [ $$part = gpu ]; then \
			$(install_cuda) || exit 1; \
			export JAX_PLATFORMS=cpu PYTHONPATH="$(CUDA)$${PYTHONPATH:+:$$PYTHONPATH}"; \
		fi; \
		$(PYTEST) -q -m verify --part $$part -n 2 --dist worksteal $$how ); \
		case $$? in 0) ;; 1) failed="$$failed $$part";; *) exit 1;; esac; \
		times="$$times$$(since $$part $$began)\n"; \
	done; \
	printf '== times\n%b%s\n' "$$times" "$$(since total $$start)"; \
	if [ -n "$$failed" ]; then echo "Failed:$$failed"; exit 1; fi

compare: setup  ## The results of the working tree against those of REV (HEAD). ONLY='a|b' picks cases.
	@OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tests.tools.compare '$(or $(REV),HEAD)' --only '$(ONLY)'

fuzz: setup  ## The parsers, on thousands of new random inputs each.
	$(PYTEST) -n 2 --hypothesis-profile fuzz -k 'test_any_ or our_own_error' -m hypothesis

bench: setup $(if $(filter grid counts,$(or $(ONLY),grid)),$(PEERS)/.installed)  ## Speed and memory, each beside its peer. ONLY=name runs one group.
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
