"""How far a run has come, judged by the files that its jobs leave."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from rich import progress

from rlgcfit._cli.terminal import console
from rlgcfit._project.layout import WORK
from rlgcfit._project.plan import Plan

_TERMINAL_SECONDS, _LOG_SECONDS = 0.25, 10.0


@contextmanager
def shown(plan: Plan) -> Iterator[None]:
    """A bar on a terminal, and elsewhere a line now and then."""
    pending = {path.rpartition("/")[2] for path in plan.products if not path.endswith(".html")}
    pending -= _made()
    finished = threading.Event()
    # A descriptor of its own, because standard error is about to be diverted to the log.
    with os.fdopen(os.dup(2), "w", errors="replace") as stream:
        watcher = threading.Thread(target=_watch, args=(pending, finished, stream))
        watcher.start()
        try:
            yield
        finally:
            finished.set()
            watcher.join()


def _watch(pending: set[str], finished: threading.Event, stream: TextIO) -> None:
    if not stream.isatty():
        while not finished.wait(_LOG_SECONDS):
            print(f"{len(pending & _made())} of {len(pending)} steps done", file=stream, flush=True)
        return
    columns = (
        "Extracting",
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
    )
    with progress.Progress(
        *columns,
        console=console(stream),
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    ) as bar:
        task = bar.add_task("", total=len(pending))
        while not finished.wait(_TERMINAL_SECONDS):
            bar.update(task, completed=len(pending & _made()))


def _made() -> set[str]:
    with suppress(OSError):
        return {path.name for path in WORK.iterdir()}
    return set()
