"""Find the Python function that the user names, here and in worker processes."""

from __future__ import annotations

import contextlib
import importlib
import multiprocessing
import operator
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any


class NamedFunction:
    """A function that pickles as its name, so that even a lambda reaches a worker process."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._function = _find(name)

    def __call__(self, points: Any) -> Any:
        try:
            return self._function(points)
        except SystemExit as error:  # It would end the command as if all were well.
            raise RuntimeError(f"{self._name} called sys.exit({error.code!r})") from error

    def __reduce__(self) -> tuple[Any, ...]:
        return NamedFunction, (self._name,)


@contextlib.contextmanager
def process_pool(processes: int | None) -> Iterator[ProcessPoolExecutor | None]:
    """Yield a pool of fresh interpreters, or None if no processes are asked for."""
    if processes is None:
        yield None
        return
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(processes, context, initializer=_prepare_worker) as pool:
        yield pool


def _prepare_worker() -> None:
    sys.stdout = sys.stderr
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends a worker without a traceback.
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    if parent is not None:
        parent.join()
        os._exit(1)


def _find(name: str) -> Callable[..., Any]:
    module_name, _, attribute = name.rpartition(":")
    if not module_name or not attribute:
        raise ValueError(f"name the function as MODULE:NAME or FILE.py:NAME, not {name!r}")
    folder, file = Path.cwd(), None
    if module_name.endswith(".py"):
        file = Path(module_name).expanduser().resolve()
        folder, module_name = file.parent, file.stem
        if not file.is_file():
            raise FileNotFoundError(f"there is no file {file}")
    if str(folder) not in sys.path:
        sys.path.insert(0, str(folder))
    try:
        module = importlib.import_module(module_name)
    except (Exception, SystemExit) as error:
        raise ImportError(
            f"cannot import {module_name}: {type(error).__name__}: {error}"
        ) from error
    origin = getattr(module, "__file__", None)
    if file is not None and (origin is None or Path(origin).resolve() != file):
        raise ImportError(f"another module is called {module_name}; rename {file}")
    try:
        function: Callable[..., Any] = operator.attrgetter(attribute)(module)
    except AttributeError:
        raise ImportError(f"{origin or module_name} has nothing called {attribute}") from None
    if not callable(function):
        raise TypeError(f"{name} is of type {type(function).__name__}, not a function")
    return function
