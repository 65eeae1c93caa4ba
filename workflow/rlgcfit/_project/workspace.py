"""Bring the work folder into line with a plan, so that what is missing is what must be run."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from rlgcfit._errors import InputError
from rlgcfit._files import write_if_changed
from rlgcfit._project.layout import LOGS, PROBLEMS, RESULTS, STATE, WORK, work
from rlgcfit._project.plan import Plan
from rlgcfit._project.tasks import RECEIPTS, Entry, Receipt

_RECEIPTS = (".tables", ".compare", ".report", ".database", ".index")


def lay_out(plan: Plan) -> None:
    """Write the tasks, and withdraw each receipt whose results are gone or have been changed."""
    write_if_changed(plan.root / STATE / ".gitignore", b"*\n")
    for key, encoded in plan.encoded.items():
        write_if_changed(plan.root / work("task", key), encoded)
    for path in (plan.root / product for product in plan.products if product.endswith(_RECEIPTS)):
        receipt = _receipt(path)
        if not receipt or any(plan.hashes.of(p)[0] != sha for p, sha in receipt.published.items()):
            path.unlink(missing_ok=True)
    _withdraw_lost_entries(plan)
    write_if_changed(plan.root / PROBLEMS, "".join(f"{p}\n" for p in plan.found.problems).encode())
    plan.hashes.save()


def clear_outdated(plan: Plan) -> None:
    """Remove all that earlier plans made and this one does not want. The database keeps theirs.

    This is done before any job runs, so a wafer's folder never mixes old results with new.
    """
    outdated = [
        path for path in _state_files(plan.root) if path.stem.split(".")[0] not in plan.tasks
    ]
    wanted = _published([plan.root / product for product in plan.products])
    for name in _published(outdated) - wanted:
        result = Path(name)
        if result.parts[0] == RESULTS.name and ".." not in result.parts:
            (plan.root / result).unlink(missing_ok=True)
            with contextlib.suppress(OSError):  # at the first folder that still holds something
                for folder in result.parents[:-2]:
                    (plan.root / folder).rmdir()
    for path in outdated:
        path.unlink()


def _state_files(root: Path) -> Iterator[Path]:
    for folder in (root / WORK, root / LOGS):
        yield from folder.iterdir() if folder.is_dir() else ()


def _published(paths: list[Path]) -> set[str]:
    receipts = (_receipt(path) for path in paths if path.suffix in _RECEIPTS)
    return {name for receipt in receipts if receipt for name in receipt.published}


def _receipt(path: Path) -> Receipt | None:
    try:
        return RECEIPTS.read_one(path)
    except (OSError, ValueError, KeyError, TypeError):  # absent, damaged, or of another version
        return None


def _withdraw_lost_entries(plan: Plan) -> None:
    """A database that was deleted, or put back from a backup, is filled again."""
    from rlgcfit._database.connection import Database

    entries = plan.of_kind(Entry)
    try:
        held = Database(plan.found.config.database, plan.root).fingerprints()
    except InputError as error:
        plan.found.problems.append(str(error))
        for key in entries:
            del plan.tasks[key]
        return
    for key, entry in entries.items():
        if (entry.wafer, entry.fingerprint) not in held:
            (plan.root / work("database", key)).unlink(missing_ok=True)
