"""A folder that holds what decides a run's points, and their values, so that a rerun resumes."""

from __future__ import annotations

import json
import warnings
from collections.abc import Collection, Iterator
from contextlib import ExitStack, suppress
from typing import Any, Self

import numpy as np

from .._base.atomic import PathLike, as_path, atomic_write, make_folder
from .._base.lock import exclusive_lock
from .chunks import Chunk, Task
from .executors import Pool
from .function_digest import function_digest
from .sample_log import FILE_PATTERN, SampleLog

FORMAT = "multilattice checkpoint"
VERSION = 1
MANIFEST = "multilattice.json"
LOCK = "multilattice.lock"
FUNCTION = "multilattice.function"
# An edited f counts as the same if it repeats a stored value this closely, relative to the chunk.
SAME_VALUE_TOLERANCE = 1e-9


class Checkpoint:
    """The store of one run. Enter it, compare `problem` with yours, then call `begin`.

    A problem is what decides the points, as JSON types under the given `keys`. Nothing is written
    before `begin`.
    """

    def __init__(self, folder: PathLike, keys: Collection[str]) -> None:
        self._keys = keys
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
            stack.callback(self._log.close)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._stack.close()

    def begin(self, problem: dict[str, Any], task: Task, pool: Pool) -> None:
        """Record a new problem, or make sure that f is still the function that was sampled."""
        if self.problem is None:
            self._write(MANIFEST, json.dumps({"format": FORMAT, "version": VERSION, **problem}))
        digest = function_digest(task.f)
        path = self._folder / FUNCTION
        known = path.read_text(encoding="latin-1").split() if path.exists() else []
        if digest not in known:
            if known and not self._repeats_a_sample(task, pool):
                return
            self._write(FUNCTION, digest)
        self._stack.callback(self._record_final_state, task.f, digest)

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

    def _record_final_state(self, f: object, first_digest: str) -> None:
        """A function that counts or caches its own calls is still the same function."""
        digest = function_digest(f)
        if digest != first_digest:
            with suppress(OSError):
                self._write(FUNCTION, f"{first_digest}\n{digest}")

    def _repeats_a_sample(self, task: Task, pool: Pool) -> bool:
        """Try an edited f on one stored node. Raises if it differs; False if f gives no answer."""
        stored = self._log.last_chunk()
        if stored is None:
            return True
        node, before = stored.stop - 1, stored.values[-1]
        try:
            now = pool.submit(task.sample, node, node + 1).result().values[0]
        except Exception as error:
            warnings.warn(
                f"f has changed since checkpoint {self._folder} was written, and could not be "
                f"compared with its samples: {error!r}",
                stacklevel=4,
            )
            return False
        tolerance = SAME_VALUE_TOLERANCE * np.abs(stored.values).max(axis=0)
        if now.shape != before.shape or (np.abs(now - before) > tolerance).any():
            raise self.refusal(
                f"was made for another function: at {task.describe(node)} it holds {before}, "
                f"but f returns {now}",
                f", or delete {FUNCTION} in it if f is noisy and the samples are still good",
            )
        return True

    def _read_manifest(self) -> dict[str, Any] | None:
        has_samples = any(self._folder.glob(FILE_PATTERN))  # Written after the manifest, if ever.
        try:
            manifest = json.loads((self._folder / MANIFEST).read_bytes())
        except FileNotFoundError:
            if has_samples:
                raise self.refusal(f"has samples but no {MANIFEST}") from None
            return None
        except ValueError:
            manifest = None
        if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
            raise self.refusal(f"has a damaged or foreign {MANIFEST}")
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
