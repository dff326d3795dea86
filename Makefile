# Everything goes into .venv, build and dist.
PYTHON ?= python3
BIN := .venv/bin
SOURCES := pyproject.toml CMakeLists.txt \
	$(shell find cmake cpp python -type f -not -name '*.pyc' -not -name '*.so')
BUILD_WHEEL := rm -rf build/wheel && $(BIN)/pip wheel --no-deps --wheel-dir build/wheel .

.PHONY: demo test docs wheel benchmarks portability versions clean

demo: .venv/installed
	$(BIN)/multilattice demo

test: .venv/installed .venv/test-tools
	$(BIN)/python -m pytest

# The manual, in build/docs. A broken link fails it.
docs: .venv/docs-tools
	PATH="$(CURDIR)/$(BIN):$$PATH" mkdocs build

# A manylinux wheel with FFTW inside, in dist. It needs FFTW's headers (Debian: libfftw3-dev).
wheel: .venv/installed
	$(BIN)/pip install --quiet auditwheel patchelf
	test -d build/wheel && $(BIN)/multilattice --version | grep -q 'FFTW 3' || \
		{ $(BUILD_WHEEL) -Ccmake.define.MULTILATTICE_FFTW=ON; }
	PATH="$(CURDIR)/$(BIN):$$PATH" auditwheel repair --wheel-dir dist build/wheel/*.whl

# Other processors, systems and compilers; `make portability ONLY=arm` checks one.
portability:
	tools/portability $(ONLY)

# The oldest and the newest Python, NumPy and SciPy; `make versions ONLY=oldest` checks one.
versions:
	tools/versions $(ONLY)

# The programs build/benchmarks/bench_*. They need FFTW and Google Benchmark (libbenchmark-dev).
benchmarks: | $(BIN)/python
	$(BIN)/pip install --quiet cmake ninja
	PATH="$(CURDIR)/$(BIN):$$PATH" cmake -S . -B build/benchmarks -G Ninja -DMULTILATTICE_BENCHMARKS=ON
	$(BIN)/cmake --build build/benchmarks

clean:
	rm -rf .venv build dist

$(BIN)/python:
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet 'pip>=25.1'

.venv/installed: $(SOURCES) | $(BIN)/python
	$(BUILD_WHEEL)
	$(BIN)/pip install --quiet --force-reinstall --no-deps build/wheel/*.whl
	$(BIN)/pip install --quiet build/wheel/*.whl
	touch $@

.venv/%-tools: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --group $*
	touch $@
