# Every target does its own set-up in $(VENV), and needs only Python, make and a C++17 compiler.
#
#   make demo            the paper's two examples
#   make test            the C and Python tests; PYTEST_ARGS="-k loop" picks some
#   make quick           after that: the extension alone, and the tests in PYTEST_ARGS
#   make test-kernels    the numerical tests on the kernels that `make test` does not use here
#   make test-lowest     the tests at the lowest versions that pyproject.toml allows, in build/lowest
#   make sanitize        the plain CMake build and install, and the C tests under ASan, UBSan and TSan
#   make cross           the C tests on aarch64, and the recorder for a Cortex-M7
#   make windows         dissipa.dll in dist/windows, by MinGW-w64, and the C tests under Wine
#   make macos           the library for Apple's arm64, compiled and linked but not run
#   make compilers       the C tests under Clang, and under GCC with the fallbacks that MSVC gets
#   make summaries       whether summaries from Wine and from aarch64 give Python the same gain
#   make fuzz            the parser of summaries under libFuzzer and ASan, for FUZZ_SECONDS
#   make wheel           a manylinux wheel in dist, installed and run without a compiler
#   make install         incremental editable build, with warnings as errors
#   make lint            ruff, mypy, import-linter, clang-format, clashes of C++ names, and clang-tidy
#   make format          apply ruff's and clang-format's layout
#   make bench           the speed and memory targets
#   make check-install   install from a wheel, an sdist and a git URL, and run the demo
#   make clean           remove what was built, but not $(VENV)
#
# The targets for other systems and compilers name the Debian packages that they need.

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

C_FILES := $(shell find csrc tests examples bench -name '*.[ch]' -o -name '*.[ch]pp')
FUZZ_SECONDS ?= 60

AARCH64_PACKAGES := g++-aarch64-linux-gnu qemu-user
WINDOWS_PACKAGES := g++-mingw-w64-x86-64-posix wine wine64
CLANG_PACKAGES := clang libclang-rt-dev
CORTEX_M7_PACKAGES := gcc-arm-none-eabi libstdc++-arm-none-eabi-dev libnewlib-dev
CORTEX_M7_FLAGS := -mcpu=cortex-m7 -mthumb -mfpu=fpv5-d16 -mfloat-abi=hard -Os -ffreestanding \
	-std=c++17 -fno-exceptions -fno-rtti -ffp-contract=off -ffunction-sections -fdata-sections
RECORDER := capi/recorder record/recorder record/stream kernels/portable kernels/dispatch \
	capi/exchange record/exchange

BUILD_OPTIONS = --no-build-isolation -Cbuild-dir=build/python \
	-Ccmake.define.CMAKE_EXPORT_COMPILE_COMMANDS=ON \
	$(if $(WERROR),-Ccmake.define.DISSIPA_WERROR=$(WERROR))
# $(call editable,[extras]) builds what changed and installs the package with those extras.
editable = mkdir -p build && $(RUN) $(LOCK) $(BIN)/python -m pip install --quiet \
	--editable ".$(1)" $(BUILD_OPTIONS)

# $(call configure,directory,flags,options) sets up the plain CMake build, as a C user would, but
# without optimization or debugging information, which would double the time it takes to compile.
configure = $(RUN) $(BIN)/cmake -S . -B $(1) -G Ninja --log-level=WARNING -DCMAKE_BUILD_TYPE=None \
	-DCMAKE_C_FLAGS="-O0 $(2)" -DCMAKE_CXX_FLAGS="-O0 $(2)" -DDISSIPA_BUILD_TESTS=ON \
	$(if $(WERROR),-DDISSIPA_WERROR=$(WERROR)) $(3) $(EIGEN)
RELEASE := -DCMAKE_BUILD_TYPE=Release -DCMAKE_C_FLAGS= -DCMAKE_CXX_FLAGS=
SITE = "$$($(BIN)/python -c 'import site; print(site.getsitepackages()[0])')"
EIGEN = -DCMAKE_PREFIX_PATH=$(SITE)
CMAKE := $(RUN) $(BIN)/cmake
CTEST := $(RUN) $(BIN)/ctest --output-on-failure --no-tests=error --parallel $(JOBS) --test-dir
ASAN := -fsanitize=address,undefined -fno-sanitize-recover=all
FUZZ := -g -O1 -ffp-contract=off -fsanitize=fuzzer $(ASAN) -Icsrc -Icsrc/include

PYTEST := OPENBLAS_NUM_THREADS=1 python -m pytest -n $(JOBS)
# Tests of files and presentation, and those that run the core in another process.
NOT_NUMERICAL := files cli plots base/test_stored.py test_c_library.py test_c_parity.py test_docs.py test_examples.py \
	test_package.py
LOWEST := build/lowest

# $(call need,program,packages)
need = command -v $(1) >/dev/null || { echo "$(1) is missing: apt-get install $(2)" >&2; exit 1; }

.PHONY: demo test quick test-kernels test-lowest sanitize sanitize-address sanitize-thread cross \
	cross-aarch64 cross-cortex-m7 windows macos compilers summaries fuzz wheel install lint names tidy format bench check-install clean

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

test: $(TOOLS)
	$(call editable,[all$(COMMA)test])
	$(RUN) $(PYTEST) $(PYTEST_ARGS)

quick:
	@test -f build/python/build.ninja || { echo "Nothing is built yet: run make test." >&2; exit 1; }
	$(RUN) $(LOCK) cmake --build build/python --target _core
	$(CMAKE) --install build/python --component extension \
		--prefix "$$($(BIN)/python -c 'import sysconfig; print(sysconfig.get_path("platlib"))')"
	$(RUN) $(PYTEST) $(PYTEST_ARGS)

test-kernels: $(TOOLS)
	$(call editable,[all$(COMMA)test])
	@set -e; here=$$($(BIN)/python -c 'from dissipa import _core; print(*_core.kernels())'); \
	for name in avx512 avx2 portable; do case " $$here" in \
		*" $$name") echo "Skipping the $$name kernels: make test uses them.";; \
		*" $$name "*) $(RUN) $(PYTEST) --kernels=$$name \
			$(NOT_NUMERICAL:%=--ignore=tests/%) $(PYTEST_ARGS);; \
		*) echo "Skipping the $$name kernels: this processor lacks them.";; \
	esac; done

# The wheel comes from the usual build directory and build tools, so the core is not compiled again.
test-lowest: $(LOWEST)/.installed
	rm -rf $(LOWEST)/wheel
	$(RUN) $(LOCK) $(BIN)/python -m pip wheel --quiet --no-deps --wheel-dir $(LOWEST)/wheel . \
		$(BUILD_OPTIONS)
	$(LOWEST)/bin/python -m pip install --quiet --no-deps --force-reinstall $(LOWEST)/wheel/*.whl
	PATH="$(CURDIR)/$(LOWEST)/bin:$(abspath $(BIN)):$$PATH" $(PYTEST) $(PYTEST_ARGS)

# Slycot, mat-io and asammdf need NumPy 2, so their tests are skipped.
$(LOWEST)/.installed: pyproject.toml $(TOOLS)
	$(BIN)/python -m venv --clear $(LOWEST)
	grep -E '^(dependencies|all|test) = ' $< | grep -o '"[^"]*"' | \
		sed 's/"//g; s/>=/==/; /slycot/d; /mat-io/d; /asammdf/d' | sort -u >$(LOWEST)/pins.txt
	$(LOWEST)/bin/python -m pip install --quiet --prefer-binary --requirement $(LOWEST)/pins.txt
	touch $@

sanitize: sanitize-address sanitize-thread

sanitize-address: $(TOOLS)
	$(call configure,build/asan,$(ASAN))
	$(CMAKE) --build build/asan
	$(CTEST) build/asan
	rm -rf build/asan/installed build/asan/user
	$(CMAKE) --install build/asan --prefix build/asan/installed
	$(CMAKE) -S examples/c -B build/asan/user -G Ninja --log-level=WARNING \
		-DCMAKE_C_FLAGS="$(ASAN)" -DCMAKE_PREFIX_PATH="$(CURDIR)/build/asan/installed"
	$(CMAKE) --build build/asan/user
	build/asan/user/acquire

# This build also keeps the fallbacks in standard C++ working.
sanitize-thread: $(TOOLS)
	$(call configure,build/tsan,-fsanitize=thread,-DDISSIPA_STANDARD_CPP=ON)
	$(CMAKE) --build build/tsan --target test_threads test_api
	$(CTEST) build/tsan -R 'test_threads|test_api'

cross: cross-cortex-m7 cross-aarch64

# The two programs that are left out take too long under an emulator.
cross-aarch64: $(TOOLS)
	@$(call need,aarch64-linux-gnu-g++,$(AARCH64_PACKAGES))
	@$(call need,qemu-aarch64,$(AARCH64_PACKAGES))
	$(call configure,build/aarch64,,$(RELEASE) -DCMAKE_TOOLCHAIN_FILE=$(CURDIR)/cmake/aarch64.cmake)
	$(CMAKE) --build build/aarch64
	$(CTEST) build/aarch64 -E 'monitor|test_allocation'

# Linking with only the compiler's own helpers proves that no library is needed. Freestanding GCC
# expects the firmware to bring memcpy, memmove and memset, so those get placeholder addresses.
cross-cortex-m7:
	@$(call need,arm-none-eabi-g++,$(CORTEX_M7_PACKAGES))
	mkdir -p build/cortex-m7
	arm-none-eabi-g++ $(CORTEX_M7_FLAGS) -Wall -Wextra -Werror -Icsrc -Icsrc/include \
		-fvisibility=hidden -fstack-usage $(RECORDER:%=csrc/%.cpp) -nostdlib -lgcc \
		-Wl,--gc-sections,--gc-keep-exported,--entry=0 \
		-Wl,--defsym=memcpy=0,--defsym=memmove=0,--defsym=memset=0 -o build/cortex-m7/recorder.elf
	arm-none-eabi-size build/cortex-m7/recorder.elf

windows: export WINEPREFIX := $(CURDIR)/build/wine
windows: export WINEDEBUG := -all
windows: $(TOOLS)
	@$(call need,x86_64-w64-mingw32-g++-posix,$(WINDOWS_PACKAGES))
	@$(call need,wine,$(WINDOWS_PACKAGES))
	$(call configure,build/windows,,$(RELEASE) -DCMAKE_TOOLCHAIN_FILE=$(CURDIR)/cmake/windows.cmake)
	$(CMAKE) --build build/windows
	$(CMAKE) --install build/windows --prefix dist/windows
	cp LICENSE NOTICE dist/windows
	x86_64-w64-mingw32-objdump -p dist/windows/bin/dissipa.dll | grep 'DLL Name' >build/windows/needed
	! grep -viE 'kernel32|msvcrt' build/windows/needed
	wine wineboot --init >/dev/null 2>&1
	$(CTEST) build/windows

macos: $(TOOLS)
	$(BIN)/python -m pip install --quiet ziglang
	$(call configure,build/macos,,$(RELEASE) -DCMAKE_TOOLCHAIN_FILE=$(CURDIR)/cmake/macos.cmake \
		-DZIG="$$($(BIN)/python -c 'import ziglang; print(*ziglang.__path__)')/zig")
	$(CMAKE) --build build/macos --target dissipa acquire

compilers: $(TOOLS)
	@$(call need,clang++,$(CLANG_PACKAGES))
	$(call configure,build/clang,,-DCMAKE_C_COMPILER=clang -DCMAKE_CXX_COMPILER=clang++)
	$(CMAKE) --build build/clang
	$(CTEST) build/clang
	$(call configure,build/standard,,-DDISSIPA_STANDARD_CPP=ON)
	$(CMAKE) --build build/standard
	$(CTEST) build/standard

summaries: windows cross-aarch64
	$(call editable)
	$(BIN)/python tests/check_summaries.py build/windows/tests/c/summary.bin \
		build/aarch64/tests/c/summary.bin

fuzz:
	@$(call need,clang++,$(CLANG_PACKAGES))
	mkdir -p build/fuzz/corpus
	cp tests/cases/summary-*.bin build/fuzz/corpus
	clang $(FUZZ) -c tests/c/fuzz_summary.c -o build/fuzz/summary.o
	clang++ $(FUZZ) -std=c++17 $(RECORDER:%=csrc/%.cpp) build/fuzz/summary.o -o build/fuzz/summary
	cd build/fuzz && ./summary -max_total_time=$(FUZZ_SECONDS) -timeout=10 corpus

wheel: $(TOOLS)
	$(BIN)/python -m pip install --quiet auditwheel patchelf
	rm -rf build/wheel && mkdir -p build
	$(RUN) $(LOCK) $(BIN)/python -m pip wheel --quiet --no-deps --wheel-dir build/wheel . $(BUILD_OPTIONS)
	$(RUN) auditwheel repair --wheel-dir build/wheel/repaired build/wheel/*.whl
	$(BIN)/python -m venv build/wheel/user
	PATH=build/wheel/user/bin python -m pip install --quiet --only-binary :all: build/wheel/repaired/*.whl
	PATH=build/wheel/user/bin dissipa demo
	mkdir -p dist && cp build/wheel/repaired/*.whl dist

lint: $(TOOLS)
	$(call editable,[all$(COMMA)lint])
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=python $(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/clang-format --dry-run --Werror $(C_FILES)
	$(MAKE) --no-print-directory names tidy

# Two types of one name compile apart, and the linker then gives one the other's inline code.
names: $(TOOLS)
	@printf '#include "%s"\n' $(filter-out csrc/bindings/%,$(filter csrc/%.hpp,$(C_FILES))) | \
		$(CXX) -x c++ -std=c++17 -fsyntax-only -Icsrc -Icsrc/include \
		-isystem $(SITE)/cmeel.prefix/include/eigen3 -

# C++ is checked in the units it is compiled in, so Eigen is parsed once a stage; UNITS is a pattern
# that picks some. The compile commands may be GCC's, with flags that Clang does not know.
# Clang also objects to deprecations inside GCC's own library.
UNITS ?= .
TIDY := $(BIN)/clang-tidy --quiet --config-file=.clang-tidy
tidy:
	sed -n 's/^ *"file": "\(.*\)",*$$/\1/p' build/python/compile_commands.json | grep -E '$(UNITS)' | \
		xargs -P $(JOBS) -I {} $(TIDY) -p build/python --extra-arg=-Wno-unknown-warning-option \
		--extra-arg=-Wno-ignored-optimization-argument --extra-arg=-Wno-deprecated-declarations {}
	$(TIDY) $(filter %.c,$(C_FILES)) -- -std=c99 -Icsrc/include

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
