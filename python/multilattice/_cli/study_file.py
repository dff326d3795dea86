"""The file that `ask` and `tell` share: a saved Learner, which one command at a time may change."""

from __future__ import annotations

import contextlib
from argparse import Namespace
from pathlib import Path

from .._axes.variables import Variables
from .._base.atomic import as_path
from .._base.checks import seed_from
from .._base.lock import exclusive_lock
from .._files.archive import load, save
from .._learning.learner import Learner
from .._results.approximation import Approximation
from .inputs import load_kind
from .outputs import OutputFile


def study_beside(result: str) -> str:
    """Return where `learn --table` keeps the runs of a result."""
    return f"{result.removesuffix('.npz')}.study.npz"


class StudyFile:
    """Readers need no lock, as the file is replaced in one step."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._path = as_path("the study's name", name)
        if name == "-" or (self._path.exists() and not self._path.is_file()):
            raise ValueError(f"the study is read and written, so {name} must be an ordinary file")
        OutputFile(name, force=True)

    @classmethod
    def named(cls, name: str) -> StudyFile:
        """A result of `learn --table` stands for the study beside it."""
        file, beside = cls(name), study_beside(name)
        if not (file.exists() and as_path("the study's name", beside).is_file()):
            return file
        if not isinstance(result := load(file._path), Approximation):
            return file
        if result.variables != cls(beside).load().variables:
            raise ValueError(f"{name} is no study, and {beside} is that of other variables")
        return cls(beside)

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
                f"'multilattice ask {self.name} --variables FILE', or from runs that you have "
                "with 'tell --add'"
            )
        learner: Learner = load_kind(self.name, "learner")
        return learner

    def load_as_started(self, variables: Variables | None, arguments: Namespace) -> Learner:
        """Refuse a --variables or a --seed that the study was not started with."""
        learner = self.load()
        remedy = "leave the option out to go on with it, or name a new study"
        if variables is not None and variables != learner.variables:
            raise ValueError(
                f"{self.name} has other variables than {arguments.variables}; {remedy}"
            )
        if arguments.seed is not None and seed_from(arguments.seed) != learner.seed:
            raise ValueError(f"{self.name} was not started with --seed {arguments.seed}; {remedy}")
        return learner

    def save(self, learner: Learner) -> None:
        save(self._path, learner)
