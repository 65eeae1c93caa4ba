"""One die: its sweep against the fit, and what it does as a coupler."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rlgcfit._arrays import Complex, Real, spread_evenly
from rlgcfit._extraction.view import DieView, Stage
from rlgcfit._physics import coupler
from rlgcfit._physics.coupler import Performance, decibels
from rlgcfit._reporting.figures import style
from rlgcfit._reporting.figures.style import FREQUENCY, Grid

_FLOOR_DB = -80.0
_MEASURED: dict[str, Any] = {"linewidth": 2.6, "alpha": 0.45, "solid_capstyle": "butt"}
_FITTED: dict[str, Any] = {"linewidth": 0.9, "color": style.INK, "linestyle": (0, (4, 2))}


def s_parameters(view: DieView) -> Figure:
    """Magnitude, phase and residual, in one row for each reference plane."""
    grid = Grid(len(view.stages), 3)
    figure = grid.figure(f"Die {style.plain(view.name, 30)}")
    for row, stage in enumerate(view.stages):
        labels = ("Magnitude (dB)", "Phase (°)", "|S fit − S measured| (dB)")
        panels = [
            grid.panel(figure, 3 * row + i, FREQUENCY, label, "" if i else stage.title)
            for i, label in enumerate(labels)
        ]
        _stage(stage, *panels)
    style.legend(figure)
    return figure


def performance(
    name: str, measured: Performance | None, fitted: Performance, band: tuple[float, float] | None
) -> Figure:
    grid = Grid(2, 3)
    figure = grid.figure(f"Die {style.plain(name, 30)}, driven at port 1")
    panels = (  # the figure, its label, and the least span of its axis
        ("amplitude_balance_db", "S21 over S41 (dB)", 2.4 * coupler.MAX_AMPLITUDE_IMBALANCE_DB),
        ("phase_error_degrees", "Phase error from 180° (°)", 2.4 * coupler.MAX_PHASE_ERROR_DEGREES),
        ("output_db", "Output S41 (dB)", 1.0),
        ("isolation_db", "Isolation (dB)", 10.0),
        ("return_loss_db", "Return loss (dB)", 10.0),
        ("dissipated_db", "Dissipated loss (dB)", 1.0),
    )
    points = spread_evenly(fitted.frequency.size, style.MOST_POINTS)
    f = fitted.frequency[points] / 1e9
    for index, (key, label, span) in enumerate(panels):
        axes = grid.panel(figure, index, FREQUENCY, label)
        if band:
            axes.axvspan(*np.divide(band, 1e9), color=style.PALE, zorder=0, label="usable band")
        if measured:
            curve = getattr(measured, key)[points].clip(_FLOOR_DB * 3, -_FLOOR_DB)
            axes.plot(f, curve, color=style.BLUE, label="de-embedded", **_MEASURED)
        curve = getattr(fitted, key)[points]
        if curve.min() > -_FLOOR_DB:
            axes.set_title("the model's is infinite", size=8.5, color=style.GREY)
        else:
            axes.plot(f, curve.clip(max=-_FLOOR_DB), label="fit", **_FITTED)
        style.at_least(axes, span)
    style.legend(figure)
    return figure


def _stage(stage: Stage, magnitude: Axes, phase: Axes, residual: Axes) -> None:
    points = spread_evenly(stage.sweep.frequency.size, style.MOST_POINTS)
    f, measured, fitted = (
        stage.sweep.frequency[points] / 1e9,
        stage.sweep.s[points],
        stage.fitted[points],
    )
    errors = decibels(fitted - measured)
    worst = errors[:, stage.sweep.measured].max(axis=1)
    residual.plot(f, worst, color=style.GREY, linewidth=0.7, label="worst entry")
    columns, rows = np.nonzero(stage.sweep.measured.T)
    shown = zip(rows[: stage.sweep.ports], columns, style.SERIES, strict=False)
    for i, j, colour in shown:
        label = f"S{i + 1}{j + 1}"
        level = decibels(measured[:, i, j]).clip(min=_FLOOR_DB)
        magnitude.plot(f, level, color=colour, label=label, **_MEASURED)
        residual.plot(f, errors[:, i, j], color=colour, linewidth=0.7, alpha=0.8)
        if decibels(fitted[:, i, j]).max() > _FLOOR_DB:
            magnitude.plot(f, decibels(fitted[:, i, j]).clip(min=_FLOOR_DB), **_FITTED)
        if np.median(level) > -35:  # below that, the phase is only that of noise
            phase.plot(f, _degrees(measured[:, i, j]), color=colour, **_MEASURED)
            phase.plot(f, _degrees(fitted[:, i, j]), label="fit", **_FITTED)
    phase.set(ylim=(-190, 190), yticks=[-180, -90, 0, 90, 180])
    residual.set_ylim(np.median(worst) - 30, worst.max() + 5)


def _degrees(s: Complex) -> Real:
    """With a gap where the phase wraps."""
    angle: Real = np.degrees(np.angle(s))
    angle[1:][np.abs(np.diff(angle)) > 180] = np.nan
    return angle
