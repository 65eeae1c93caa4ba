"""A wafer's statistics, and their verdict against the reference."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from rlgcfit._config.schema import Structure
from rlgcfit._extraction.result import COVERAGE_95, Estimate, Result
from rlgcfit._physics.line import line_quantities
from rlgcfit._quantities import COMPARED, QUANTITIES, RLGC
from rlgcfit._reporting.rows import Row
from rlgcfit._reporting.summary import STATUSES, Statistic, StructureSummary

COMPARISON_COLUMNS = (
    *("structure", "quantity", "unit", "reference", "median", "deviation_percent", "verdict"),
    *("u_median", "std", "tolerance_percent", "dies", "frequency_ghz", "note"),
)


def summarise(
    name: str, structure: Structure, results: Sequence[Result], shared_dummies: bool
) -> StructureSummary:
    counts: Counter[str] = Counter(result.status for result in results)
    sound = [result.fit for result in results if result.fit and result.status == "ok"]
    fitted = sound or [result.fit for result in results if result.fit]
    frequencies = Counter(f"{fit.report_frequency:.6g}" for fit in fitted)
    usual = max(frequencies, key=frequencies.__getitem__, default=None)
    # A die with a shorter sweep is reported at another frequency, where its β is another number.
    alike = [fit for fit in sound if f"{fit.report_frequency:.6g}" == usual]
    at = (alike or fitted)[0].report_frequency if fitted else structure.report_at
    constant = structure.line_model == "constant" and not structure.multiline

    statistics = []
    for line in structure.lines:
        for quantity in (*COMPARED, "eps_eff"):
            fits = sound if constant and quantity in RLGC else alike
            estimates = [fit.lines[line].estimates[quantity] for fit in fits]
            statistic = _statistic(quantity, line, estimates, shared_dummies)
            if statistic.dies and _assumed(structure, quantity, line):
                statistic = replace(statistic, note="set in the config, not measured")
            if structure.reference and line == "a" and quantity in COMPARED:
                statistic = _compared(statistic, structure, at)
            statistics.append(statistic)
    reasons = Counter(result.reason for result in results if result.reason)
    return StructureSummary(
        name,
        structure.model,
        at and at / 1e9,
        {status: counts[status] for status in STATUSES},
        tuple(statistics),
        max(reasons, key=reasons.__getitem__, default=""),
    )


def comparison_rows(structures: Sequence[StructureSummary]) -> Iterator[Row]:
    for structure in structures:
        for statistic in structure.statistics:
            if statistic.verdict and any(structure.counts.values()):
                yield vars(statistic) | {
                    "structure": structure.name,
                    "unit": QUANTITIES[statistic.quantity].dimension.shown,
                    "deviation_percent": statistic.deviation_percent,
                    "u_median": statistic.u,
                    "std": statistic.spread,
                    "frequency_ghz": structure.frequency_ghz,
                }


def _statistic(
    quantity: str, line: str, estimates: Sequence[Estimate], shared_dummies: bool
) -> Statistic:
    """Only noise averages away. The length, the misfit and shared dummies shift all dies alike."""
    known = [estimate for estimate in estimates if math.isfinite(estimate.value)]
    if not known:
        note = "the method gives no value" if estimates else "no die is ok"
        return Statistic(quantity, line, 0, note=note)
    table = np.array(known)
    table /= QUANTITIES[quantity].dimension.scale
    typical = Estimate(*np.median(table, axis=0).tolist())
    # The variance of a median is π/2 times that of a mean.
    averaged = math.sqrt((math.pi / 2 if len(known) > 2 else 1) / len(known))
    median = typical._replace(
        sweep_noise=typical.sweep_noise * averaged,
        dummy_noise=typical.dummy_noise * (1 if shared_dummies else averaged),
    )
    return Statistic(
        quantity,
        line,
        len(known),
        median.value,
        median.u,
        spread=float(table[:, 0].std(ddof=1)) if len(known) > 1 else None,
        upper_bound=typical.upper_bound if typical.unresolved else None,
    )


def _assumed(structure: Structure, quantity: str, line: str) -> bool:
    if structure.multiline:
        return quantity in ("G", "C") and bool(structure.deembed.capacitance)
    low, high = structure.limits.get(quantity + structure.lines[line], (0, 1))
    return low == high


def _compared(statistic: Statistic, structure: Structure, at: float | None) -> Statistic:
    reference, quantity = structure.reference, statistic.quantity
    assert reference
    expected = getattr(reference, quantity) if quantity in RLGC else None
    if expected is None and at:
        line = reference.line(np.array([at]))
        expected = float(line_quantities(line.frequency, line.gamma, line.impedance)[quantity][0])
    statistic = replace(
        statistic,
        reference=expected and expected / QUANTITIES[quantity].dimension.scale,
        tolerance_percent=100 * reference.tolerance.of(quantity),
        verdict="inconclusive",
    )
    if statistic.note or statistic.median is None or statistic.u is None:
        return statistic
    if statistic.limits is None:
        return replace(statistic, note="a percentage of zero is no tolerance")
    low, high = statistic.limits
    least, most = (statistic.median + sign * COVERAGE_95 * statistic.u for sign in (-1, 1))
    if low <= least and most <= high:
        return replace(statistic, verdict="pass")
    if most < low or high < least:
        return replace(statistic, verdict="fail")
    return replace(statistic, note="the 95 % interval straddles the tolerance")
