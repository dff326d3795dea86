"""The file that `ask` and `tell` share: a saved Learner, which one command at a time may change."""

from __future__ import annotations

import contextlib
from pathlib import Path

from .._base.atomic import as_path
from .._base.lock import exclusive_lock
from .._files.archive import save
from .._learning.learner import Learner
from .inputs import load_kind
from .outputs import OutputFile


class StudyFile:
    """Readers need no lock, as the file is replaced in one step."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._path = as_path("the study's name", name)
        if name == "-" or (self._path.exists() and not self._path.is_file()):
            raise ValueError(f"the study is read and written, so {name} must be an ordinary file")
        OutputFile(name, force=True)

    def exists(self) -> bool:
        return self._path.exists()

    def locked(self) -> contextlib.AbstractContextManager[None]:
        """Wait for other commands. The lock has a file of its own, which is never replaced."""
        target: Path = self._path.resolve()
        return exclusive_lock(target.with_name(f".{target.name}.lock"), "", wait=True)

    def load(self) -> Learner:
        if not self.exists():
            raise FileNotFoundError(
                f"there is no study {self.name}; start one with "
                f"'multilattice ask {self.name} --variables FILE'"
            )
        learner: Learner = load_kind(self.name, "learner")
        return learner

    def save(self, learner: Learner) -> None:
        save(self._path, learner)
