"""A folder that holds what decides a run's points, and their values, so that a rerun resumes."""

from __future__ import annotations

import json
from collections.abc import Collection, Iterator
from contextlib import ExitStack
from typing import Any, Self

from .._base.atomic import PathLike, as_path, atomic_write, make_folder
from .._base.lock import exclusive_lock
from .._base.warn import warn
from .chunks import Chunk
from .executors import Pool
from .recheck import NoAnswer, find_difference
from .sample_log import FILE_PATTERN, SampleLog
from .task import Task

FORMATS = {
    "approximate": "multilattice checkpoint",
    "learn": "multilattice learning checkpoint",
    "recover": "multilattice recovery checkpoint",
}
VERSION = 1
MANIFEST = "multilattice.json"
LOCK = "multilattice.lock"
FUNCTION = "multilattice.function"


class Checkpoint:
    """The store of one run. Enter it, compare `problem` with yours, then call `begin`.

    A problem is what decides the points, as JSON types under the given `keys`. `door` is one of
    FORMATS. Nothing is written before `begin`.
    """

    def __init__(self, folder: PathLike, door: str, keys: Collection[str]) -> None:
        self._door, self._keys = door, keys
        self._folder = as_path("checkpoint", folder).absolute()  # f may change directory.
        self._stack = ExitStack()
        self.problem: dict[str, Any] | None = None

    def __enter__(self) -> Self:
        if self._folder.exists() and not self._folder.is_dir():
            raise NotADirectoryError(f"checkpoint must be a folder, but {self._folder} is a file")
        self._read_manifest()  # A foreign folder is refused before it gets a lock file.
        make_folder(self._folder)
        with ExitStack() as stack:
            busy = f"checkpoint {self._folder} is in use by another run"
            stack.enter_context(exclusive_lock(self._folder / LOCK, busy))
            self.problem = self._read_manifest()
            self._log = SampleLog(self._folder)
            stack.callback(self._close_log)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._stack.close()

    def begin(self, task: Task, pool: Pool, num_nodes: int, recheck: int) -> None:
        """Make sure at `recheck` stored nodes that f is still the function that was sampled."""
        if not (self._folder / FUNCTION).exists():
            self._write(FUNCTION, "Delete this file to accept a changed function once.")
        elif recheck:
            self._require_same_function(task, pool, num_nodes, recheck)

    def record(self, problem: dict[str, Any]) -> None:
        """Store the problem, which must come before the samples of its points."""
        manifest = {"format": FORMATS[self._door], "version": VERSION, **problem}
        if manifest != self.problem:
            self._write(MANIFEST, json.dumps(manifest))
            self.problem = manifest

    def read(self, start: int, stop: int) -> Iterator[Chunk]:
        return self._log.read(start, stop)

    def append(self, chunk: Chunk) -> None:
        try:
            self._log.append(chunk)
        except OSError as error:
            error.add_note(
                f"Could not write to checkpoint {self._folder}. The samples stored so far are "
                "intact, and a rerun resumes from them."
            )
            raise

    def _require_same_function(self, task: Task, pool: Pool, num_nodes: int, count: int) -> None:
        try:
            difference = find_difference(task, pool, self._log.shuffled(num_nodes), count)
        except NoAnswer as cause:
            warn(
                f"f could not be compared with the samples in checkpoint {self._folder}, "
                f"which are used as they are: {cause}"
            )
            return
        if difference is not None:
            option = "pass recheck=0, or " * (self._door != "recover")
            raise self.refusal(
                f"was made for another function: {difference}",
                f". If the samples are still good, {option}delete {FUNCTION} in it",
            )

    def _close_log(self) -> None:
        try:
            self._log.close()
        except OSError as error:  # An exception would also lose the result that is in memory.
            warn(
                f"the last samples may not have reached checkpoint {self._folder} ({error}). "
                "A rerun takes again those that are missing"
            )

    def _read_manifest(self) -> dict[str, Any] | None:
        has_samples = any(self._folder.glob(FILE_PATTERN))  # Written after the manifest, if ever.
        try:
            manifest = json.loads((self._folder / MANIFEST).read_bytes())
        except FileNotFoundError:
            if has_samples:
                raise self.refusal(f"has samples but no {MANIFEST}") from None
            return None
        except (ValueError, RecursionError):
            manifest = None
        if not isinstance(manifest, dict) or manifest.get("format") not in [*FORMATS.values()]:
            raise self.refusal(f"has a damaged or foreign {MANIFEST}")
        if manifest["format"] != FORMATS[self._door]:
            raise self.refusal(f"was not made by {self._door}, which samples other points")
        if manifest.get("version") != VERSION:
            raise self.refusal("was written by a newer multilattice", ", or upgrade")
        if not manifest.keys() >= set(self._keys):
            raise self.refusal(f"has a damaged {MANIFEST}")
        return manifest

    def _write(self, name: str, text: str) -> None:
        with atomic_write(self._folder / name) as stream:
            stream.write(f"{text}\n".encode())

    def refusal(self, cause: str, other_remedy: str = "") -> ValueError:
        return ValueError(f"checkpoint {self._folder} {cause}. Use another folder{other_remedy}")
