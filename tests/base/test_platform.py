import errno
import os
import stat
import subprocess
import sys
import threading
import time

import pytest

from multilattice._base.atomic import atomic_write, make_folder
from multilattice._base.lock import exclusive_lock
from multilattice._base.platform import children, files
from multilattice._base.platform.children import Child

posix_only = pytest.mark.skipif(os.name != "posix", reason="uses a POSIX shell or its calls")


def failing(number):
    def fail(*arguments):
        raise OSError(number, os.strerror(number))

    return fail


def test_threads_that_wait_for_a_lock_take_turns(tmp_path):
    inside, seen = [], []

    def work():
        with exclusive_lock(tmp_path / "lock", "busy", wait=True):
            inside.append(None)
            time.sleep(0.01)
            seen.append(len(inside))
            inside.pop()

    threads = [threading.Thread(target=work) for _ in range(5)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert seen == [1] * 5


@posix_only
@pytest.mark.parametrize("has_fcntl", [True, False])
def test_the_lock_of_another_process_is_refused_or_waited_for(tmp_path, monkeypatch, has_fcntl):
    if not has_fcntl:
        monkeypatch.setitem(sys.modules, "fcntl", None)
    code = "import fcntl; f = open('lock', 'a'); fcntl.lockf(f, fcntl.LOCK_EX); print(); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with Child([sys.executable, "-Suc", code], cwd=tmp_path, **pipes) as holder:
        holder.process.stdout.readline()
        with (
            pytest.raises(BlockingIOError, match="busy"),
            exclusive_lock(tmp_path / "lock", "busy"),
        ):
            pass
        threading.Timer(0.1, holder.end).start()
        with exclusive_lock(tmp_path / "lock", "busy", wait=True):
            assert holder.process.wait(10) != 0


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_gets_a_warning(tmp_path, monkeypatch, number):
    monkeypatch.setattr(files, "_lock", failing(number))
    with pytest.warns(UserWarning, match="cannot lock"), exclusive_lock(tmp_path / "lock", "busy"):
        assert (tmp_path / "lock").exists()


@posix_only
def test_new_folders_and_renamed_files_are_synced_into_their_folders(tmp_path, monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.append(os.fstat(descriptor)))
    make_folder(tmp_path / "a" / "b")
    with atomic_write(tmp_path / "a" / "b" / "file") as stream:
        stream.write(b"new")
    expected = [tmp_path / name for name in ("a", ".", "a/b/file", "a/b")]
    assert [status.st_ino for status in synced] == [path.stat().st_ino for path in expected]
    assert stat.S_ISDIR(synced[-1].st_mode)


def test_only_a_sync_that_the_file_system_lacks_is_forgiven(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", failing(errno.EINVAL))
    with atomic_write(tmp_path / "file") as stream:
        stream.write(b"old")
    monkeypatch.setattr(os, "fsync", failing(errno.ENOSPC))
    with pytest.raises(OSError, match="space"), atomic_write(tmp_path / "file") as stream:
        stream.write(b"new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


def test_a_target_that_is_busy_for_a_moment_is_replaced(tmp_path, monkeypatch):
    attempts = [failing(errno.EACCES), failing(errno.EACCES), os.replace]
    monkeypatch.setattr(files, "REPLACE_SECONDS", 60)
    monkeypatch.setattr(os, "replace", lambda *paths: attempts.pop(0)(*paths))
    with atomic_write(tmp_path / "file") as stream:
        stream.write(b"new")
    assert (tmp_path / "file").read_bytes() == b"new"


@posix_only
@pytest.mark.parametrize(
    "script",
    [
        "sleep 100 & echo; wait",
        "trap '' TERM; sleep 100 & echo; wait",
        "sleep 100 & echo",
        pytest.param(
            "setsid sh -c 'echo; sleep 100' & wait",
            marks=pytest.mark.skipif(not os.path.exists("/proc/self/stat"), reason="needs /proc"),
        ),
    ],
)
def test_a_child_ends_with_its_own_children(script, monkeypatch):
    monkeypatch.setattr(children, "GRACE_SECONDS", 0.05)
    with Child(["sh", "-c", script], stdout=subprocess.PIPE) as child:
        child.process.stdout.readline()
        child.end()
        # The pipe closes only when the last process that inherited it has ended.
        assert child.process.communicate(timeout=30)[0] == b""
