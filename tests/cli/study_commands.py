"""Run the commands for studies in this process."""

import csv
import shlex
from pathlib import Path

import pytest

from multilattice._cli import main


@pytest.fixture(name="call")
def call_fixture(tmp_path, monkeypatch, capsys):
    """Return what a command prints, as `out` and `err`."""
    monkeypatch.chdir(tmp_path)

    def call(command, status=0):
        try:
            code = main(shlex.split(command) if isinstance(command, str) else command)
        except SystemExit as stop:
            code = stop.code
        printed = capsys.readouterr()
        assert code == status, printed.err
        return printed

    return call


def read_rows(name):
    with Path(name).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def write_rows(name, rows, encoding="utf-8", delimiter=","):
    with Path(name).open("w", encoding=encoding, newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows(rows)
