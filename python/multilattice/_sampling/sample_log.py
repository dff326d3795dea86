"""The samples of a checkpoint: append-only files of checksummed chunks, one file per run.

No run changes what an earlier one wrote. A record that a crash cut short, or that the disk
damaged, fails its checksum and is sampled again.
"""

from __future__ import annotations

import bisect
import contextlib
import io
import math
import os
import struct
import time
import uuid
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._base.atomic import write_all
from .._base.npy import read_npy
from .._base.platform.files import sync_file, sync_folder
from .chunks import Chunk

FILE_PATTERN = "samples-*.bin"
# A killed process loses nothing that it has written; a power cut loses what was not yet synced.
SYNC_SECONDS = 1.0

# First node, end node, and the length and CRC-32 of the .npy array that follows the header.
_FIELDS = struct.Struct("<QQQI")
_HEADER_BYTES = _FIELDS.size + 4


class _LoggedChunk(NamedTuple):
    start: int
    stop: int
    length: int
    checksum: int
    path: Path
    offset: int


def _with_checksum(fields: bytes) -> bytes:
    return fields + zlib.crc32(fields).to_bytes(4, "little")


def _scan(path: Path) -> Iterator[_LoggedChunk]:
    size = path.stat().st_size
    with path.open("rb") as stream:
        while len(header := stream.read(_HEADER_BYTES)) == _HEADER_BYTES:
            fields = header[: _FIELDS.size]
            start, stop, length, checksum = _FIELDS.unpack(fields)
            if header != _with_checksum(fields) or stream.tell() + length > size:
                return
            yield _LoggedChunk(start, stop, length, checksum, path, stream.tell())
            stream.seek(length, os.SEEK_CUR)


def _load(records: list[_LoggedChunk]) -> Iterator[Chunk]:
    for record in records:
        with record.path.open("rb") as stream:
            stream.seek(record.offset)
            payload = stream.read(record.length)
        if zlib.crc32(payload) != record.checksum:
            continue
        try:
            values = read_npy(io.BytesIO(payload), record.length)
        except ValueError:
            continue
        has_its_rows = values.shape[:1] == (record.stop - record.start,) and values.size > 0
        if has_its_rows and values.dtype in (np.float64, np.complex128) and record.stop < 2**63:
            yield Chunk(record.start, values)


class SampleLog:
    """Reads the chunks that earlier runs left in a folder, and appends those of this run."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._records = sorted(
            record for path in folder.glob(FILE_PATTERN) for record in _scan(path)
        )
        self._file: io.FileIO | None = None
        self._synced_at = -math.inf

    def read(self, start: int, stop: int) -> Iterator[Chunk]:
        """Yield the intact chunks that begin in a range of nodes, by rising start."""
        first, last = (
            bisect.bisect_left(self._records, node, key=lambda record: record.start)
            for node in (start, stop)
        )
        return _load(self._records[first:last])

    def shuffled(self, stop: int) -> Iterator[Chunk]:
        """Yield the intact chunks below a node, in a fixed random order."""
        records = [record for record in self._records if record.stop <= stop]
        return _load([records[i] for i in np.random.default_rng(0).permutation(len(records))])

    def append(self, chunk: Chunk) -> None:
        """Store a chunk. When this returns, it survives the death of the process."""
        buffer = io.BytesIO()
        np.save(buffer, chunk.values, allow_pickle=False)
        payload = buffer.getbuffer()
        fields = _FIELDS.pack(chunk.start, chunk.stop, len(payload), zlib.crc32(payload))
        try:
            self._write(_with_checksum(fields), payload)
        except BaseException:
            with contextlib.suppress(OSError):
                self.close()  # Nothing behind a torn record can be read, so the next starts a file.
            raise

    def close(self) -> None:
        """Raises OSError if the last chunks cannot be brought to the disk."""
        file, self._file = self._file, None
        if file is not None:
            with file:
                sync_file(file.fileno())

    def _write(self, *parts: bytes | memoryview) -> None:
        if self._file is None:
            self._file = io.FileIO(self._folder / FILE_PATTERN.replace("*", uuid.uuid4().hex), "x")
            sync_folder(self._folder)
        for part in parts:
            write_all(self._file, part)
        if time.monotonic() > self._synced_at + SYNC_SECONDS:
            sync_file(self._file.fileno())
            self._synced_at = time.monotonic()
