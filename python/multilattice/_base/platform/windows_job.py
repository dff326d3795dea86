"""A Windows job object: the processes that its members start are members too."""

from __future__ import annotations

import ctypes
import subprocess
import sys
from typing import Any

assert sys.platform == "win32"

from ctypes.wintypes import BOOL, DWORD, HANDLE, LPCWSTR, LPVOID  # noqa: E402

_EXTENDED_LIMIT_INFORMATION = 9
_KILL_ON_JOB_CLOSE = 0x2000
_SET_QUOTA_AND_TERMINATE = 0x0100 | 0x0001

_kernel = ctypes.WinDLL("kernel32", use_last_error=True)
for _function, _result, _arguments in (
    (_kernel.CreateJobObjectW, HANDLE, (LPVOID, LPCWSTR)),
    (_kernel.SetInformationJobObject, BOOL, (HANDLE, ctypes.c_int, LPVOID, DWORD)),
    (_kernel.OpenProcess, HANDLE, (DWORD, BOOL, DWORD)),
    (_kernel.AssignProcessToJobObject, BOOL, (HANDLE, HANDLE)),
    (_kernel.CloseHandle, BOOL, (HANDLE,)),
):
    _function.restype, _function.argtypes = _result, _arguments


class _BasicLimits(ctypes.Structure):
    _fields_ = (
        ("time_limits", ctypes.c_int64 * 2),
        ("flags", DWORD),
        ("working_set_sizes", ctypes.c_size_t * 2),
        ("active_process_limit", DWORD),
        ("affinity", ctypes.c_size_t),
        ("classes", DWORD * 2),
    )


class _ExtendedLimits(ctypes.Structure):
    _fields_ = (
        ("basic", _BasicLimits),
        ("io_counters", ctypes.c_uint64 * 6),
        ("memory_sizes", ctypes.c_size_t * 4),
    )


class WindowsJob:
    """Holds a process and its descendants, which end with the job or with this process."""

    def __init__(self, process: subprocess.Popen[Any]) -> None:
        self._process = process
        self._handle = _kernel.CreateJobObjectW(None, None)
        limits = _ExtendedLimits(_BasicLimits(flags=_KILL_ON_JOB_CLOSE))
        _kernel.SetInformationJobObject(
            self._handle, _EXTENDED_LIMIT_INFORMATION, ctypes.byref(limits), ctypes.sizeof(limits)
        )
        # This fails for a process that has ended already, which is no error.
        if member := _kernel.OpenProcess(_SET_QUOTA_AND_TERMINATE, False, process.pid):
            _kernel.AssignProcessToJobObject(self._handle, member)
            _kernel.CloseHandle(member)

    def end(self) -> None:
        self._process.kill()
        _kernel.CloseHandle(self._handle)
