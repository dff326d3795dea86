"""Gives the core pyFFTW's transforms where it was built without FFTW."""

from __future__ import annotations

import contextlib
import functools
import importlib.machinery
import importlib.util
import sys
import threading
from types import ModuleType

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .platform.forks import hold_across_fork

# FFTW makes and destroys one plan at a time. Reentrant, as garbage collection may destroy one.
_planner_lock = threading.RLock()
hold_across_fork(_planner_lock)


class _FftPlan:
    """Forward transforms of the rows of one array into those of another."""

    def __init__(
        self, pyfftw: ModuleType, source: NDArray[np.complex128], target: NDArray[np.complex128]
    ) -> None:
        with _planner_lock:
            flags = ("FFTW_ESTIMATE", "FFTW_DESTROY_INPUT")
            self._plan = pyfftw.FFTW(source, target, axes=(1,), flags=flags, threads=1)

    def __call__(self) -> None:
        self._plan.execute()

    def __del__(self, lock: threading.RLock = _planner_lock) -> None:
        # The default argument keeps the lock within reach while the interpreter shuts down.
        with lock:
            self._plan = None


def _load_pyfftw() -> ModuleType:
    """Return pyFFTW's compiled module, or else its package, which also imports SciPy and Dask."""
    name = "pyfftw.pyfftw"
    package = None if "pyfftw" in sys.modules else importlib.util.find_spec("pyfftw")
    spec = package and importlib.machinery.PathFinder.find_spec(
        name, package.submodule_search_locations
    )
    loaded = []

    def load() -> None:
        if spec and spec.loader:
            with contextlib.suppress(ImportError):  # The package may have to find its libraries.
                module = importlib.util.module_from_spec(spec)
                spec.loader.exec_module(module)
                loaded.append(module)
            sys.modules.pop(name, None)  # A later import of the package then goes its usual way.

    # Under OMP_PROC_BIND, pyFFTW's OpenMP pins the thread that loads it to one core, and with it
    # every thread and process that it starts. So that is a thread which we do not need again.
    loader = threading.Thread(target=load)
    with contextlib.suppress(RuntimeError):  # No more threads are allowed.
        loader.start()
        loader.join()
    return loaded[0] if loaded else importlib.import_module("pyfftw")


def use_pyfftw() -> None:
    """Send the core's transforms through pyFFTW."""
    # Loaded now: a child forked in the middle of another thread's import would wait for it forever.
    _core.set_fft_planner(functools.partial(_FftPlan, _load_pyfftw()), "pyFFTW")


if not _core.build_info()["fft"]:
    use_pyfftw()
