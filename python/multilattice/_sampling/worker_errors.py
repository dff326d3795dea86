"""Bring an exception back from another process. One that cannot be unpickled would break a pool."""

from __future__ import annotations

import contextlib
import pickle
import sys
import traceback
from concurrent.futures import Future
from typing import Any, Self, TypeVar

_Result = TypeVar("_Result")

# A class that reached the worker by value can only go back through the module that brought it.
_PICKLERS = ("pickle", "cloudpickle", "joblib.externals.cloudpickle", "dill")


class WorkerError(RuntimeError):
    """Carries an exception as bytes and text, and stands for it if it cannot be rebuilt."""

    pickled: bytes
    story: str

    @classmethod
    def carrying(cls, error: BaseException) -> Self:
        carrier = cls(f"{type(error).__name__}: {_message(error)}")
        carrier.__notes__ = [str(note) for note in getattr(error, "__notes__", ())]
        carrier.pickled = _pickled(error)
        carrier.story = "".join(traceback.format_exception(error)).rstrip()
        return carrier

    def unpacked(self) -> Any:
        """Return the exception that was raised, or else this one."""
        try:
            error = pickle.loads(self.pickled)
            vars(error)["__notes__"] = self.__notes__
        except Exception:  # Its module may be on the worker only.
            return self
        return error


class WorkerTraceback(Exception):
    """The cause of an unpacked exception, which shows where it was raised."""


def result_of(future: Future[_Result]) -> _Result:
    """Return what a call returned, or raise what it raised on the worker."""
    try:
        return future.result()
    except WorkerError as carrier:
        raise carrier.unpacked() from WorkerTraceback(f"\n{carrier.story}")


def _pickled(error: BaseException) -> bytes:
    for pickler in filter(None, map(sys.modules.get, _PICKLERS)):
        with contextlib.suppress(Exception):
            whole: bytes = pickler.dumps(error)
            # Unpickling calls __init__ with the message, which may then be formatted twice.
            if _message(pickle.loads(whole)) == _message(error):
                return whole
        with contextlib.suppress(Exception):
            parts: bytes = pickler.dumps(_Parts(error, pickler))
            pickle.loads(parts)
            return parts
    return b""


class _Parts:
    """Unpickles as an exception whose __init__ is not called. What cannot travel becomes text."""

    def __init__(self, error: BaseException, pickler: Any) -> None:
        def portable(value: object) -> object:
            try:
                pickle.loads(pickler.dumps(value))
            except Exception:
                return repr(value)
            return value

        state = {name: portable(value) for name, value in vars(error).items()}
        self._parts = type(error), tuple(map(portable, error.args)), state

    def __reduce__(self) -> tuple[Any, ...]:
        return _assembled, self._parts


def _assembled(kind: type[BaseException], args: tuple[Any, ...], state: dict[str, Any]) -> Any:
    error = kind.__new__(kind, *args)
    error.args = args
    vars(error).update(state)
    return error


def _message(error: object) -> str:
    try:
        return str(error)
    except Exception:
        return "(no message)"
