# Each target sets up the environment first. ARGS goes to `adacf bench`, or for `make test` to pytest.
PYTHON ?= python3
VENV ?= .venv
CORES ?= all
# With CONSTRAINTS= the newest versions are installed, in place of the pinned ones.
CONSTRAINTS ?= constraints.txt
BIN := $(VENV)/bin
# A dependency that comes as an sdist is built in isolation, and so brings its own build tools.
PIP := $(BIN)/python -m pip install --quiet --use-pep517 $(addprefix --constraint ,$(CONSTRAINTS))
# An editable install lists the package's files, so its stamp is named after that list.
CORE := $(VENV)/.core-$(firstword $(shell find src -name '*.py*' ! -name '*.pyc' | sort | cksum))
ADACF := $(BIN)/python -m adacf
BENCH := $(ADACF) bench --cores $(CORES)
# The workers fill the cores, so idle threads of BLAS and OpenMP must sleep, and not spin.
PYTEST := OPENBLAS_THREAD_TIMEOUT=4 OMP_WAIT_POLICY=passive $(BIN)/python -m pytest --numprocesses auto --dist worksteal
MANUAL := $(BIN)/python -m tools.manual.pages results README.md docs/*.md
NEWEST := .venv-newest
# A new Python may have no wheels for these extras yet.
OPTIONAL := neumf anndata dask zarr
PUBLISHED := ranking sequential sessions shop cold-start serving svd svd-cores extended modern rehearsal
EXPECTED := tests/bench/expected.json
# LIBMF builds without SIMD unless told, and would be an unfairly slow baseline.
AVX := $(shell echo | $(CXX) -march=native -dM -E - 2>/dev/null | grep -q __AVX__ && echo yes)
LIBMF_FLAGS := -O3 $(if $(AVX),-march=native -DUSEAVX)

.PHONY: quick test lint docs paper rehearsal modern extended ranking sequential sessions shop libraries cold-start serving svd svd-cores redraw regression expected
.PHONY: test-all test-newest accuracy benchmark slurm-test setup peers

quick: setup
	@$(BENCH) $(ARGS)

test: setup
	$(PYTEST) -m "not slow" $(ARGS)

test-all: setup
	$(PYTEST) $(ARGS)

# The quick tests on conda-forge's newest Python, with the newest dependencies. Needs micromamba.
test-newest:
	micromamba create --quiet --yes --prefix $(CURDIR)/$(NEWEST)-python --channel conda-forge python
	$(MAKE) test VENV=$(NEWEST) PYTHON=$(NEWEST)-python/bin/python CONSTRAINTS=

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakemake --lint
	$(BIN)/clang-format --dry-run --Werror cpp/*
	cd $(VENV) && printf '%s\n' $(wildcard cpp/*.cpp) | xargs -P 2 -I {} \
	  $(CXX) -std=c++17 -O3 -Wall -Wextra -Wshadow -Wno-psabi -Werror -c "$(CURDIR)"/{} \
	  $$(bin/python -m pybind11 --includes | sed 's/\(^\| \)-I/ -isystem /g')
	@# A kernel that is left as a function of its own has lost its instruction set.
	@nm -C $(VENV)/bind*.o > $(VENV)/core.txt
	! grep -E ' adacf::(apply<|(RowSampler|RowBand<[^>]*>|(CandidateGenerator|BandProjection|GradientSums)<[0-9]+>|(Tile|PanelRow)<[^>]*>)::[a-z])' $(VENV)/core.txt

paper rehearsal sequential sessions libraries svd-cores: setup
	@$(BENCH) --configfile config/$@.yaml $(ARGS)

modern extended ranking shop cold-start serving: peers
	@$(BENCH) --configfile config/$@.yaml $(ARGS)

svd: setup $(VENV)/.solvers $(VENV)/.primme
	@$(BENCH) --configfile config/$@.yaml $(ARGS)

redraw: setup
	for study in $(dir $(wildcard results/*/study.json)); do $(ADACF) report $$study >/dev/null || exit; done
	$(MANUAL)
	$(BIN)/python -m tools.estimates config/estimates.yaml $(addprefix results/,$(PUBLISHED))

docs: setup
	$(MANUAL)
	$(BIN)/mkdocs build
	@echo "The manual is at site/index.html"

regression: quick
	$(ADACF) check results/quick $(EXPECTED)

# RATINGS is ml-latest-small's ratings.csv; without it, that is downloaded.
accuracy: setup
	@$(BENCH) --configfile config/paper.yaml --config study=accuracy diagnostics=[] \
	  datasets=[ml-latest-small] $(if $(RATINGS),"sources={ml-latest-small: '$(RATINGS)'}")
	$(ADACF) pin results/paper -o work/accuracy/published.json
	$(ADACF) check results/accuracy work/accuracy/published.json --only ml-latest-small

benchmark: setup
	@$(BENCH) --configfile config/$@.yaml $(ARGS)
	$(BIN)/python -m tools.speed results/benchmark results/extended

slurm-test: setup
	@$(PIP) snakemake-executor-plugin-slurm
	ADACF_NEEDS_SLURM=1 $(BIN)/python -m pytest tests/bench/test_slurm.py $(ARGS)

expected: quick
	$(ADACF) pin results/quick -o $(EXPECTED)

setup: $(CORE) $(VENV)/.adacf
peers: setup $(VENV)/.peers

$(BIN)/python:
	@echo "Making $(VENV)"
	@$(PYTHON) -m venv $(VENV)

$(VENV)/.libmf: $(CONSTRAINTS) | $(BIN)/python
	@echo "Building LIBMF"
	@CFLAGS="$(LIBMF_FLAGS)" CXXFLAGS="$(LIBMF_FLAGS)" \
	  $(PIP) --no-cache-dir --no-deps --force-reinstall libmf
	@touch $@

$(VENV)/.build-tools: $(CONSTRAINTS) | $(BIN)/python
	@$(PIP) scikit-build-core pybind11 cmake ninja
	@touch $@

# The tools and the objects stay in $(VENV), so only what a change reaches is compiled again.
$(CORE): $(VENV)/.build-tools pyproject.toml CMakeLists.txt $(wildcard cpp/*)
	@echo "Building adacf, which takes some minutes the first time"
	@$(PIP) --no-build-isolation --no-deps --config-settings build-dir=$(VENV)/build --editable .
	@rm -f $(VENV)/.core-* && touch $@

$(VENV)/.adacf: $(VENV)/.libmf pyproject.toml | $(CORE)
	@echo "Installing what adacf needs"
	@$(PIP) "adacf[bench,serve,dev]"
	@for extra in $(OPTIONAL); do \
	  $(PIP) --only-binary torch,h5py,numcodecs "adacf[$$extra]" 2>$(VENV)/$$extra.log \
	  || echo "The $$extra extra could not be installed, so what needs it is skipped: see $(VENV)/$$extra.log"; \
	done
	@touch $@

$(VENV)/.peers: $(VENV)/.adacf
	@echo "Installing the baselines"
	@$(PIP) cmfrec implicit irspack myfm scikit-surprise setuptools scanpy igraph
	@touch $@

$(VENV)/.solvers: $(VENV)/.adacf
	@echo "Installing the baseline solvers"
	@$(PIP) scranpy scanpy
	@touch $@

$(VENV)/.primme: $(VENV)/.adacf
	@echo "Compiling PRIMME, which takes some minutes"
	@$(PIP) primme 2>$(VENV)/primme.log && touch $@ \
	  || echo "PRIMME is skipped, since it did not build. It needs BLAS and LAPACK, such as Debian's libopenblas-dev: see $(VENV)/primme.log"
