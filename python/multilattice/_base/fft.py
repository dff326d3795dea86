"""Gives the core pyFFTW's transforms where it was built without FFTW."""

from __future__ import annotations

import _thread
import contextlib
import ctypes
import importlib.machinery
import importlib.util
import os
import sys
import threading
from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np
from numpy.fft import fft
from numpy.typing import NDArray

from .. import _core
from .platform.forks import hold_across_fork

# FFTW makes and destroys one plan at a time. Reentrant, as garbage collection may destroy one.
_planner_lock = threading.RLock()
hold_across_fork(_planner_lock)

_FLAGS = ("FFTW_ESTIMATE", "FFTW_DESTROY_INPUT")
_PATIENCE_SECONDS = 2.0
_keep_for_ever = ctypes.PYFUNCTYPE(None, ctypes.py_object)(("Py_IncRef", ctypes.pythonapi))


class _FftPlan:
    """Forward transforms of the rows of one array into those of another."""

    def __init__(
        self, pyfftw: ModuleType, source: NDArray[np.complex128], target: NDArray[np.complex128]
    ) -> None:
        self._process = os.getpid()
        self._plan: Any = None
        with _planner_lock:
            self._plan = pyfftw.FFTW(source, target, axes=(1,), flags=_FLAGS, threads=1)

    def __call__(self) -> None:
        self._plan.execute()

    def __del__(
        self,
        lock: threading.RLock = _planner_lock,
        process: Callable[[], int] = os.getpid,
        keep: Callable[[object], object] = _keep_for_ever,
    ) -> None:
        # The default arguments stay within reach while the interpreter shuts down.
        if process() != self._process:
            keep(self._plan)  # Destroying it needs the planner, which a child may have lost.
        with lock:
            self._plan = None


class _Planner:
    """Plans with pyFFTW, or with NumPy in a process that has lost pyFFTW's planner.

    pyFFTW has a private lock, which stays taken in a child that was forked while a thread of the
    user's was planning. So in each process that may be such a child, a spare thread tries it first.
    """

    def __init__(self) -> None:
        self._unforked_process = None if "pyfftw" in sys.modules else os.getpid()
        self._pyfftw = _load_pyfftw()
        self._answers: dict[int, threading.Event] = {}

    def __call__(
        self, source: NDArray[np.complex128], target: NDArray[np.complex128]
    ) -> Callable[[], None]:
        if os.getpid() == self._unforked_process or self._pyfftw_answers():
            return _FftPlan(self._pyfftw, source, target)
        return lambda: np.copyto(target, fft(source))

    def _pyfftw_answers(self) -> bool:
        if "pyfftw" not in sys.modules:  # Nobody else has planned.
            return True
        with _planner_lock:
            if os.getpid() not in self._answers:
                answer = self._answers[os.getpid()] = threading.Event()
                with contextlib.suppress(RuntimeError):  # No more threads are allowed.
                    # Thread.start would wait for ever while the interpreter shuts down.
                    _thread.start_new_thread(self._try_to_plan, (answer,))
                    answer.wait(_PATIENCE_SECONDS)
            return self._answers[os.getpid()].is_set()

    def _try_to_plan(self, answer: threading.Event) -> None:
        self._pyfftw.FFTW(np.zeros(2, complex), np.zeros(2, complex), flags=_FLAGS, threads=1)
        answer.set()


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
    _core.set_fft_planner(_Planner(), "pyFFTW")


if not _core.build_info()["fft"]:
    use_pyfftw()
