"""Share one job among its cores. The helpers are forked, so they have all that it has loaded."""

import multiprocessing
import os
import shutil
import tempfile
import threading
import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from multiprocessing.connection import Connection
from pathlib import Path
from typing import IO, TypeVar

from rlgcfit._errors import InputError, describe
from rlgcfit._files import replacing
from rlgcfit._jobs.client import CAN_FORK

T = TypeVar("T")


def write_all(
    path: str, work: Callable[[Sequence[T]], Iterator[bytes]], items: Sequence[T], cores: int
) -> None:
    """Write what `work` makes of the items, in order. Each core gets a run of them."""
    total = len(items)
    count = max(1, min(cores, total)) if CAN_FORK else 1
    own, *others = (items[i * total // count : (i + 1) * total // count] for i in range(count))
    with replacing(Path(path)) as whole, ExitStack() as stack:
        helpers = []
        for share in others:
            context = multiprocessing.get_context("fork")
            part = stack.enter_context(tempfile.TemporaryFile(dir=Path(path).parent))
            errors, report = map(stack.enter_context, context.Pipe(duplex=False))
            helper = context.Process(target=_help, args=(work(share), part, report))
            helper.start()
            stack.callback(helper.join)
            stack.callback(helper.kill)
            helpers.append((helper, part, errors))
        whole.writelines(work(own))
        for helper, part, errors in helpers:
            helper.join()
            if errors.poll():
                raise errors.recv()
            if helper.exitcode:
                raise InputError(
                    f"a worker stopped with status {helper.exitcode}; is memory short?"
                )
            part.seek(0)
            shutil.copyfileobj(part, whole, 2**20)


def end_with_parent() -> None:
    """Keep this process from working on when the one that started it has been killed."""

    def watch() -> None:
        parent = multiprocessing.parent_process()
        assert parent
        parent.join()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _help(share: Iterable[bytes], part: IO[bytes], report: Connection) -> None:
    end_with_parent()
    try:
        part.writelines(share)
        part.flush()
    except (InputError, OSError, MemoryError) as error:
        report.send(error)
    except Exception as error:
        traceback.print_exception(error)
        report.send(RuntimeError(describe(error)[:1000]))
