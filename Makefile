# Every target does its own set-up in $(VENV), and needs only Python, make and a C++17 compiler.
#
#   make demo            the paper's two examples
#   make test            the C++ and Python tests; PYTEST_ARGS="-k loop" picks some
#   make install         incremental editable build, with warnings as errors
#   make lint            ruff, mypy, clang-format and clang-tidy
#   make format          apply ruff's and clang-format's layout
#   make bench           the speed and memory targets
#   make check-install   install from a wheel, an sdist and a git URL, and run the demo
#   make clean           remove what was built, but not $(VENV)

PYTHON ?= python3
VENV ?= .venv
JOBS ?= $(shell getconf _NPROCESSORS_ONLN 2>/dev/null || echo 2)
# ON or OFF. Left empty, a build directory keeps its setting, which starts as OFF: a new compiler's
# warnings should not stop a user's first `make demo`.
WERROR ?=

COMMA := ,
BIN := $(VENV)/bin
RUN := PATH="$$(cd $(BIN) && pwd):$$PATH" CMAKE_BUILD_PARALLEL_LEVEL=$(JOBS)
TOOLS := $(VENV)/.build-tools
# Two builds at once in one directory would corrupt it.
LOCK := $(if $(shell command -v flock),flock build/.lock)

C_FILES := $(shell find csrc tests/core -name '*.[ch]' -o -name '*.[ch]pp' 2>/dev/null)
C_HEADERS := $(filter %.h %.hpp,$(C_FILES))
TIDY_STAMPS := $(patsubst %,build/tidy/%.ok,$(filter %.c %.cpp,$(C_FILES)))

# $(call editable,[extras]) builds what changed and installs the package with those extras.
editable = mkdir -p build && $(RUN) $(LOCK) $(BIN)/python -m pip install --quiet \
	--no-build-isolation --editable ".$(1)" -Cbuild-dir=build/python \
	-Ccmake.define.CMAKE_EXPORT_COMPILE_COMMANDS=ON \
	$(if $(WERROR),-Ccmake.define.DISSIPA_WERROR=$(WERROR))

.PHONY: demo test test-core test-python configure-core install lint tidy format bench \
	check-install clean

demo: $(TOOLS)
	@echo "Building dissipa; the first time takes a few minutes."
	@$(call editable)
	$(BIN)/dissipa demo

$(TOOLS): pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet "pip>=23.1" "scikit-build-core>=0.11" "pybind11>=2.12" \
		"cmeel-eigen>=3.4" cmake ninja build
	touch $@

install: WERROR := $(or $(WERROR),ON)
install: $(TOOLS)
	$(call editable)

test: test-core test-python

# The core by CMake alone, as a C or C++ user builds it.
configure-core: $(TOOLS)
	mkdir -p build
	$(RUN) $(LOCK) $(BIN)/cmake -S . -B build/core -G Ninja --log-level=WARNING \
		-DCMAKE_BUILD_TYPE=Release -DCMAKE_EXPORT_COMPILE_COMMANDS=ON -DDISSIPA_BUILD_TESTS=ON \
		$(if $(WERROR),-DDISSIPA_WERROR=$(WERROR)) \
		-DCMAKE_PREFIX_PATH="$$($(BIN)/python -c 'import site; print(site.getsitepackages()[0])')"

test-core: configure-core
	$(RUN) $(LOCK) $(BIN)/cmake --build build/core
	$(RUN) $(BIN)/ctest --test-dir build/core --output-on-failure --no-tests=error

test-python: $(TOOLS)
	$(call editable,[all$(COMMA)test])
	$(RUN) OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n $(JOBS) $(PYTEST_ARGS)

lint: configure-core
	$(call editable,[all$(COMMA)lint])
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/clang-format --dry-run --Werror $(C_FILES)
	$(MAKE) --no-print-directory --keep-going -j $(JOBS) tidy

tidy: $(TIDY_STAMPS)

# The compile commands may be GCC's, with flags that Clang does not know.
build/tidy/%.ok: % $(C_HEADERS) .clang-tidy
	$(BIN)/clang-tidy --quiet -p build/$(if $(filter tests/%,$<),core,python) \
		--extra-arg=-Wno-unknown-warning-option --extra-arg=-Wno-ignored-optimization-argument $<
	@mkdir -p $(@D) && touch $@

format: $(TOOLS)
	$(BIN)/python -m pip install --quiet ruff clang-format
	$(BIN)/ruff format .
	$(BIN)/clang-format -i $(C_FILES)

bench: $(TOOLS)
	$(call editable,[all$(COMMA)test$(COMMA)bench])
	@status=0; for script in bench/bench_*.py; do \
		PYTHONPATH=tests $(BIN)/python $$script || status=1; \
	done; exit $$status

check-install: $(TOOLS)
	sh tests/check_install.sh $(BIN)/python

clean:
	rm -rf build dist
