"""SciPy's LAPACK, on one thread a call, since its own threads change the last bits of results."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from .platform.forks import hold_across_fork

_LOCK = threading.Lock()
hold_across_fork(_LOCK)
_limits: list[Any] = []  # One entry for each user; the first has the limit itself.


@cache
def cholesky_routines() -> tuple[Any, Any]:
    """Return the capsules of dpotrf and dpotri, for the core."""
    from scipy.linalg import cython_lapack

    capsules = vars(cython_lapack)["__pyx_capi__"]
    return capsules["dpotrf"], capsules["dpotri"]


@cache
def _libraries() -> Any:
    from threadpoolctl import ThreadpoolController

    cholesky_routines()  # It finds only the libraries that are loaded.
    return ThreadpoolController().select(user_api="blas")


def _let_any_thread_set_limits(libraries: Any) -> None:
    """Newer versions of threadpoolctl ignore every thread but the first that has set a limit."""
    for library in libraries.lib_controllers:
        if hasattr(library, "clear_controlling_thread"):
            library.clear_controlling_thread(force=True)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The limit holds for the whole process, so the last user to leave lifts it."""
    libraries = _libraries()
    with _LOCK:
        _let_any_thread_set_limits(libraries)
        _limits.append(None if _limits else libraries.limit(limits=1))
        _let_any_thread_set_limits(libraries)
    try:
        yield
    finally:
        with _LOCK:
            if (limit := _limits.pop()) is not None:
                _let_any_thread_set_limits(libraries)
                limit.restore_original_limits()
                _let_any_thread_set_limits(libraries)
