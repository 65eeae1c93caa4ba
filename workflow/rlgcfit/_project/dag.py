"""All that the Snakefile and its rules need from the package."""

import shlex
import sys
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Protocol

from rlgcfit._errors import InputError
from rlgcfit._project import locks, workspace
from rlgcfit._project.layout import CONFIG, work
from rlgcfit._project.plan import Plan, make_plan
from rlgcfit._project.tasks import Batch, Entry, Overview, Review, Tables

_ENVIRONMENT = (
    # The matrices are 4 × 4: more threads only spin, and could change the order of sums.
    "OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 MKL_NUM_THREADS=1 VECLIB_MAXIMUM_THREADS=1 "
    # Or glibc hands each file's buffers back to the kernel, which takes a third of ingest's time.
    "MALLOC_TRIM_THRESHOLD_=67108864 MALLOC_MMAP_THRESHOLD_=16777216"
)
# -P keeps a script of the user's that is named like a library from being imported in its place.
JOB = f"{_ENVIRONMENT} {shlex.quote(sys.executable)} -P -m rlgcfit._jobs"


class Wildcards(Protocol):
    key: str


@cache
def open_plan() -> Plan:
    """Claim the project in the working directory, and plan it: once, however many ask."""
    plan = make_plan(Path())
    locks.claim_project(plan.root)
    workspace.lay_out(plan)
    return plan


def targets(overrides: Mapping[str, object]) -> list[str]:
    """What a run must make. Only Snakemake's main process asks; a cluster job has its task."""
    from snakemake.exceptions import WorkflowError  # which it shows without a traceback

    if overrides:
        raise WorkflowError(f"--config and --configfile are not used: put the settings in {CONFIG}")
    try:
        plan = open_plan()
    except InputError as error:
        raise WorkflowError(str(error)) from None
    return [*plan.products, *([work("refused", "project")] if plan.found.problems else [])]


def everything_else(_: Wildcards) -> list[str]:
    return open_plan().products


def clear_outdated() -> None:
    workspace.clear_outdated(open_plan())


def cores(wildcards: Wildcards) -> int:
    return Batch.load(wildcards.key).cores


def fits(wildcards: Wildcards) -> list[str]:
    batches = Tables.load(wildcards.key).batches
    return [work("fits", key) for keys in batches.values() for key in keys]


def tables_of_review(wildcards: Wildcards) -> str:
    return work("tables", Review.load(wildcards.key).tables)


def tables_of_entry(wildcards: Wildcards) -> str:
    return work("tables", Entry.load(wildcards.key).tables)


def comparisons(wildcards: Wildcards) -> list[str]:
    return [work("compare", key) for key in Overview.load(wildcards.key).reviews]


def label(wildcards: Wildcards) -> dict[str, str]:
    """The wafer's name in `snakemake --report`, which would take a brace for a wildcard."""
    return {"wafer": Review.load(wildcards.key).wafer.replace("{", "(").replace("}", ")")}
