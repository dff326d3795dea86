# Everything goes into .venv, build and dist.
PYTHON ?= python3
BIN := .venv/bin
SOURCES := pyproject.toml CMakeLists.txt \
	$(shell find cmake cpp python -type f -not -name '*.pyc' -not -name '*.so')

.PHONY: demo test wheel benchmarks clean

demo: .venv/installed
	$(BIN)/multilattice demo

test: .venv/installed .venv/test-tools
	$(BIN)/python -m pytest

# A wheel with FFTW inside, in dist. It needs FFTW's headers (Debian: libfftw3-dev).
wheel: | $(BIN)/python
	$(BIN)/pip install --quiet auditwheel build patchelf
	rm -rf build/wheel
	$(BIN)/python -m build --wheel --outdir build/wheel -Ccmake.define.MULTILATTICE_FFTW=ON
	PATH="$(CURDIR)/$(BIN):$$PATH" auditwheel repair --wheel-dir dist build/wheel/*.whl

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
	$(BIN)/pip install .
	touch $@

.venv/test-tools: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --group test
	touch $@
