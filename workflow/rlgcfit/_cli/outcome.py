"""What `run` and `check` have found, in a few lines."""

from pathlib import Path

from rlgcfit._cli.terminal import complain, say, table
from rlgcfit._project.discovery import Survey, some
from rlgcfit._project.layout import CONFIG, work
from rlgcfit._project.plan import Plan
from rlgcfit._project.tasks import Overview, Review, summary_of
from rlgcfit._quantities import QUANTITIES, RLGC
from rlgcfit._reporting.summary import Statistic, StructureSummary
from rlgcfit._reporting.words import number, plural


def warn_of(found: Survey) -> None:
    if found.config.database != found.config.public_database:
        complain(
            "warning", f"{CONFIG}: database: holds a password; set $RLGCFIT_DB_PASSWORD instead"
        )
    if found.strays:
        complain("warning", f"in no wafer, and so not used: {some(found.strays)}")
    for wafer in found.wafers:
        for notice in wafer.notices:
            complain("warning", f"{wafer.name}: {notice}")


def show_files(found: Survey) -> bool:
    """Whether each wafer has a die whose files are all there."""
    sound = True
    for wafer in found.wafers:
        dies = [files for own in wafer.matched.dies.values() for files in own]
        say(f"{wafer.name}: {plural(len(dies), 'die')}", "bold")
        if wafer.files:
            table(("file", "role", "structure", "die"), (vars(f).values() for f in wafer.files))
        problems: dict[str, list[str]] = {}
        for files in dies:
            problems.setdefault(files.problem, []).append(files.die.name)
        sound &= problems.pop("", None) is not None
        for problem, names in problems.items():
            complain("warning", f"{wafer.name}: {some(names)}: {problem}")
        say()
    return sound


def show_results(plan: Plan, results: Path, strict: bool) -> bool:
    """Whether each finished wafer has a fitted die; and if `strict`, only dies that are ok."""
    finished = [key for key in plan.of_kind(Review) if Path(work("compare", key)).exists()]
    wafers = [summary_of(key) for key in finished]
    rows = [(wafer, own) for wafer in wafers for own in wafer.measured or wafer.structures[:1]]
    if rows:
        named = len({structure.name for _, structure in rows}) > 1
        heading = ["wafer", "ok", *(f"{q}\n{QUANTITIES[q].unit}" for q in RLGC), "reference"]
        table(heading, ([w.name + f": {s.name}" * named, *_cells(s)] for w, s in rows))
        say()
    if any(wafer.synthetic for wafer in wafers):
        say(f"Synthetic, not measured: {some([w.name for w in wafers if w.synthetic])}")
    for wafer, structure in rows:
        if reason := structure.commonest_reason:
            counts = (
                f"{structure.counts['suspect']} suspect, {structure.counts['rejected']} rejected"
            )
            complain("warning", f"{wafer.name}: {structure.name}: {counts}; for example: {reason}")
    empty = [wafer.name for wafer in wafers if not any(s.fitted for s in wafer.structures)]
    if empty:
        complain("error", f"no die could be fitted in {some(empty)}")
    if all(Path(work("index", key)).exists() for key in plan.of_kind(Overview)):
        say(f"Results: {results / 'index.html'}")
    return not empty and not (strict and any(structure.commonest_reason for _, structure in rows))


def _cells(structure: StructureSummary) -> list[str]:
    failed = [s.quantity for s in structure.statistics if s.verdict == "fail"]
    return [
        f"{structure.counts['ok']}/{sum(structure.counts.values())}",
        *(_median(structure.of(quantity)) for quantity in RLGC),
        f"fail: {' '.join(failed)}" if failed else structure.verdict or "–",
    ]


def _median(statistic: Statistic) -> str:
    bound = statistic.upper_bound
    return number(statistic.median) if bound is None else f"<{number(bound, 2)}"
