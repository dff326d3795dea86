"""Read an array in NumPy's .npy format without trusting what its header claims."""

from __future__ import annotations

import math
import tokenize
from typing import IO, Any

from numpy.lib import format as npy_format
from numpy.typing import NDArray

from .checks import require_memory

MAGIC = b"\x93NUMPY"
# The header is a Python literal. The parser's answer to deep nesting may be a MemoryError.
_HEADER_ERRORS = (
    ValueError,
    TypeError,
    SyntaxError,
    tokenize.TokenError,
    RecursionError,
    MemoryError,
)


def read_npy(stream: IO[bytes], stored_bytes: int) -> NDArray[Any]:
    """Read the array in a seekable stream of known length. Raises ValueError if it is damaged."""
    try:
        is_version_1 = npy_format.read_magic(stream) == (1, 0)
        read_header = (
            npy_format.read_array_header_1_0 if is_version_1 else npy_format.read_array_header_2_0
        )
        shape, _, dtype = read_header(stream)
    except _HEADER_ERRORS as error:
        raise ValueError("the array's header is damaged") from error
    if dtype.hasobject:
        raise ValueError("the array holds pickled Python objects, which are never loaded")
    claimed = math.prod(shape) * dtype.itemsize
    present = stored_bytes - stream.tell()
    if claimed != present or dtype.itemsize == 0 or not all(0 <= n < 2**63 for n in shape):
        raise ValueError(
            f"an array of shape {shape} and type {dtype} takes {claimed:,} bytes, "
            f"but {present:,} are there"
        )
    require_memory(claimed, f"an array of shape {shape}")
    stream.seek(0)
    array: NDArray[Any] = npy_format.read_array(stream, allow_pickle=False)
    return array
