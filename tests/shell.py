"""Run a program as a user would, with this `python` and its `multilattice` on the PATH."""

import atexit
import functools
import multiprocessing
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import multilattice


@functools.cache
def environment():
    commands = Path(tempfile.mkdtemp(prefix="multilattice-commands-"))
    atexit.register(shutil.rmtree, commands, ignore_errors=True)
    for name, arguments in (("python", ""), ("multilattice", "-m multilattice")):
        (commands / name).write_text(
            f'#!/bin/sh\nexec {shlex.quote(sys.executable)} {arguments} "$@"\n'
        )
        (commands / name).chmod(0o755)
    # The children run in other folders, so they are told where the package under test is.
    modules = [Path(multilattice.__file__).parents[1], Path(__file__).parent]
    if (method := multiprocessing.get_start_method()) != multiprocessing.get_all_start_methods()[0]:
        (commands / "sitecustomize.py").write_text(
            "from multiprocessing import context, get_context\n"
            f"context._default_context._default_context = get_context({method!r})\n"
        )
        modules.append(commands)
    return os.environ | {
        "PATH": f"{commands}{os.pathsep}{os.environ['PATH']}",
        "PYTHONPATH": os.pathsep.join(map(str, modules)),
        "MPLBACKEND": "Agg",
    }


def run(command, folder, *, status=0):
    result = subprocess.run(
        command,
        cwd=folder,
        env=environment(),
        capture_output=True,
        text=True,
        timeout=600,
        check=False,
    )
    assert result.returncode == status, f"{command}\n{result.stdout}\n{result.stderr}"
    return result
