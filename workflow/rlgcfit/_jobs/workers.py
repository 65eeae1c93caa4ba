"""Share a batch among a job's cores. The workers are forked, so the imports are paid only once."""

import multiprocessing
import shutil
import sys
import tempfile
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import IO, TypeVar

from rlgcfit._files import replacing

T = TypeVar("T")


def write_each(path: str, step: Callable[[T], bytes], items: Sequence[T], cores: int) -> None:
    """Write what `step` makes of each item, in order, however many cores there are."""
    count = min(cores, len(items)) if sys.platform == "linux" else 1  # elsewhere fork is unsafe

    def work(share: int, stream: IO[bytes]) -> None:
        own = items[share * len(items) // count : (share + 1) * len(items) // count]
        stream.writelines(map(step, own))
        stream.flush()

    with replacing(Path(path)) as whole, ExitStack() as stack:
        workers = []
        for share in range(1, count):
            part = stack.enter_context(tempfile.TemporaryFile(dir=Path(path).parent))
            worker = multiprocessing.get_context("fork").Process(target=work, args=(share, part))
            worker.start()
            workers.append((worker, part))
        work(0, whole)
        for worker, part in workers:
            worker.join()
            if worker.exitcode:
                raise OSError(f"a worker stopped with status {worker.exitcode}; is memory short?")
            part.seek(0)
            shutil.copyfileobj(part, whole, 2**20)
