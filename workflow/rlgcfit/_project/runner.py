"""Run Snakemake on the project in the working directory.

It runs in this process, so that killing `rlgcfit run` never leaves a scheduler behind.
"""

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from rlgcfit._project.layout import LOGS, SNAKEMAKE_LOG
from rlgcfit._project.plan import Plan

_PACKAGE = Path(__file__).parents[1]
# A wheel carries the workflow inside the package; in a checkout it lies round it.
_CHECKOUT = _PACKAGE / "_checkout" if (_PACKAGE / "_checkout").is_dir() else _PACKAGE.parents[1]


def run_snakemake(cores: int, profile: str, arguments: Sequence[str]) -> bool:
    """Whether it succeeded. Its own lock is not used, as that outlives a killed run."""
    from snakemake import cli

    argv = [
        *arguments,  # first, so that none of the options below takes a target as its value
        *("--snakefile", str(_CHECKOUT / "Snakefile")),
        *("--workflow-profile", str(_CHECKOUT / "workflow" / "profiles" / profile)),
        "--nolock",
    ]
    if profile == "local" and not any(word.startswith(("--cores", "-c")) for word in arguments):
        argv += ["--cores", str(cores)]
    try:
        cli.main(argv)
    except SystemExit as stop:
        return not stop.code
    return True


@contextmanager
def chatter_to_log() -> Iterator[None]:
    """Divert the descriptors themselves, since the jobs inherit them."""
    saved = [os.dup(descriptor) for descriptor in (1, 2)]
    with SNAKEMAKE_LOG.open("wb") as log:
        for descriptor in (1, 2):
            os.dup2(log.fileno(), descriptor)
    try:
        yield
    finally:
        sys.stdout.flush()
        sys.stderr.flush()
        for descriptor, original in zip((1, 2), saved, strict=True):
            os.dup2(original, descriptor)
            os.close(original)


def failures(plan: Plan) -> list[str]:
    """The last words of each job that failed, without repeats."""
    messages = []
    for log in sorted(LOGS.glob("*.log")):
        key = log.name.partition(".")[0]
        lines = log.read_text(errors="replace").splitlines()
        if key in plan.tasks and lines and lines[-1].startswith("error: "):
            messages.append(lines[-1].removeprefix("error: "))
    return list(dict.fromkeys(messages))
