"""One run at a time. The locks are the kernel's, so they end with the process that holds them."""

import contextlib
import fcntl
import os
import time
from pathlib import Path

from rlgcfit._errors import InputError
from rlgcfit._project.layout import JOBS_LOCK, RUN_LOCK

_ORPHAN_WAIT_SECONDS = 120


def claim_project(root: Path) -> None:
    """Hold the project until this process ends."""
    if not _lock(root / RUN_LOCK, fcntl.LOCK_EX):
        raise InputError("another run is already working in this project; wait for it to finish")
    # The jobs of a run that was killed may live on, and must not write beside this one's.
    deadline = time.monotonic() + _ORPHAN_WAIT_SECONDS
    while not _lock(root / JOBS_LOCK, fcntl.LOCK_EX, keep=False):
        if time.monotonic() > deadline:
            raise InputError("jobs of an earlier run are still working; wait for them to finish")
        time.sleep(0.1)


def announce_job() -> None:
    while not _lock(JOBS_LOCK, fcntl.LOCK_SH):
        time.sleep(0.01)


def _lock(path: Path, mode: int, *, keep: bool = True) -> bool:
    path.parent.mkdir(exist_ok=True)
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    # Some cluster file systems have no locks at all. That must not stop the run.
    with contextlib.suppress(OSError):
        try:
            fcntl.flock(descriptor, mode | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(descriptor)
            return False
    if not keep:
        os.close(descriptor)
    return True
