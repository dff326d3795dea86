"""Keep locks usable in a forked child, on the systems that fork."""

from __future__ import annotations

import os
import threading


def hold_across_fork(lock: threading.Lock | threading.RLock) -> None:
    """Make a fork wait for the lock, so that no child inherits it from a thread that is gone."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(
            before=lock.acquire, after_in_parent=lock.release, after_in_child=lock.release
        )
