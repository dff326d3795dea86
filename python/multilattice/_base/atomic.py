"""Write a file so that it is either complete or, after any failure, as it was before."""

from __future__ import annotations

import contextlib
import os
import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, TypeAlias

from .platform.files import replace, sync_file, sync_folder

PathLike: TypeAlias = str | os.PathLike[str]


def as_path(name: str, path: object) -> Path:
    """Check an argument that names a file or folder, and expand its `~`."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"{name} must be a str or a Path, not {type(path).__name__}")
    if path == "":
        raise ValueError(f"{name} is an empty string")
    return Path(os.path.expanduser(os.fsdecode(path)))


def make_folder(folder: Path) -> None:
    """Make a folder and its missing parents, so that they survive a power cut."""
    missing = [path for path in (folder, *folder.parents) if not path.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    for path in missing:
        sync_folder(path.parent)


def write_all(stream: BinaryIO, data: bytes | memoryview) -> None:
    """Write every byte or raise. An unbuffered stream may take only some and report no error."""
    rest = memoryview(data)
    while rest:
        rest = rest[stream.write(rest) :]


@contextlib.contextmanager
def atomic_write(path: Path) -> Iterator[BinaryIO]:
    """Yield a temporary file that takes the place of `path` when the block succeeds."""
    if path.exists() and not path.is_file():  # A pipe or a device must be written, not replaced.
        with path.open("wb") as stream:
            yield stream
        return
    target = path.resolve()
    temporary = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with temporary.open("xb") as stream:
            yield stream
            stream.flush()
            sync_file(stream.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        replace(temporary, target)
    except BaseException as error:
        with contextlib.suppress(OSError):
            temporary.unlink()
        if isinstance(error, OSError) and error.errno and error.filename in (None, str(temporary)):
            raise OSError(error.errno, error.strerror, str(path)) from None
        raise
