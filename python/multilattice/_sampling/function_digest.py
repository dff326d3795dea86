"""A digest of a function's code and parameters, which tells a rerun whether f was edited."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import itertools
import numbers
import os
import types
from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

# The walk is breadth first, so what these limits leave out is far from f.
MAX_OBJECTS = 20_000
MAX_ARRAY_ITEMS = 2**20

_PLAIN = (numbers.Number, str, bytes, os.PathLike, np.generic, types.NoneType)


def function_digest(f: object) -> str:
    """Hash the code of f and the numbers, strings, arrays and functions that it refers to."""
    digest = hashlib.sha256()
    waiting: deque[object] = deque([f])
    seen: dict[int, object] = {}
    budget = MAX_OBJECTS
    while waiting:
        item = waiting.popleft()
        digest.update(type(item).__qualname__.encode())
        with contextlib.suppress(Exception):  # An object that resists inspection is left out.
            if isinstance(item, _PLAIN):
                digest.update(repr(item).encode())
            elif id(item) not in seen:
                seen[id(item)] = item
                parts = list(itertools.islice(_parts_of(item), budget))
                budget -= len(parts)
                waiting.extend(parts)
    return digest.hexdigest()


def _parts_of(item: object) -> Iterable[object]:
    match item:
        case types.FunctionType():
            return _parts_of_function(item)
        case types.CodeType():
            return (item.co_code, item.co_names, item.co_consts)
        case types.MethodType():
            return (item.__func__, item.__self__)
        case functools.partial():
            return (item.func, item.args, item.keywords)
        case types.ModuleType() | types.BuiltinFunctionType() | np.ufunc() | type():
            return (getattr(item, "__name__", None),)
        case np.ndarray() if not item.dtype.hasobject:
            return (item.shape, hashlib.sha256(item.flat[:MAX_ARRAY_ITEMS].tobytes()).digest())
        case dict():
            return itertools.chain.from_iterable(item.copy().items())
        case list() | tuple():
            return item
        case _:
            call = type(item).__call__ if callable(item) else None
            return (call, getattr(item, "__dict__", None))


def _parts_of_function(function: types.FunctionType) -> Iterator[object]:
    yield from (function.__code__, function.__defaults__, function.__kwdefaults__)
    for cell in function.__closure__ or ():
        try:
            yield cell.cell_contents
        except ValueError:  # A variable that has no value yet
            yield None
    yield from map(function.__globals__.get, _names_in(function.__code__))


def _names_in(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names_in(constant)
