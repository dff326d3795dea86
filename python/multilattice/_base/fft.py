"""Gives the core pyFFTW's transforms where it was built without FFTW."""

from __future__ import annotations

import os
import threading

import numpy as np
from numpy.typing import NDArray

from .. import _core

# FFTW makes and destroys one plan at a time. Reentrant, as garbage collection may destroy one.
_planner_lock = threading.RLock()


class _Plan:
    """Forward transforms of the rows of one array into those of another."""

    def __init__(self, source: NDArray[np.complex128], target: NDArray[np.complex128]) -> None:
        import pyfftw

        with _planner_lock:
            flags = ("FFTW_ESTIMATE", "FFTW_DESTROY_INPUT")
            self._plan = pyfftw.FFTW(source, target, axes=(1,), flags=flags, threads=1)

    def __call__(self) -> None:
        self._plan.execute()

    def __del__(self, lock: threading.RLock = _planner_lock) -> None:
        # The default argument keeps the lock within reach while the interpreter shuts down.
        with lock:
            self._plan = None


def use_pyfftw() -> None:
    """Send the core's transforms through pyFFTW."""
    _core.set_fft_planner(_Plan, "pyFFTW")
    os.register_at_fork(
        before=_planner_lock.acquire,
        after_in_parent=_planner_lock.release,
        after_in_child=_planner_lock.release,
    )


if not _core.build_info()["fft"]:
    use_pyfftw()
