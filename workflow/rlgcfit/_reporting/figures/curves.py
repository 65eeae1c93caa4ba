"""The line against frequency."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rlgcfit._arrays import Real, spread_evenly
from rlgcfit._physics.inversion import Inversion
from rlgcfit._physics.line import Line, line_quantities
from rlgcfit._quantities import QUANTITIES
from rlgcfit._reporting.figures import style
from rlgcfit._reporting.figures.style import FREQUENCY, Grid

LEVELS = (5, 50, 95)
_POINTS = 60  # of the direct inversion


@dataclass(frozen=True)
class Curves:
    frequency: Real
    spread: dict[str, dict[str, Real]]  # by line and quantity: level × frequency
    dies: int
    reference: Line | None
    inversion: Inversion | None  # of the typical die


def against_frequency(curves: Curves, names: Sequence[str], title: str) -> Figure:
    grid = Grid(1, len(names), height=1.9, left=0.82)
    figure = grid.figure(title)
    f, reference = curves.frequency / 1e9, curves.reference
    expected = reference and line_quantities(curves.frequency, reference.gamma, reference.impedance)
    for index, name in enumerate(names):
        axes = grid.panel(figure, index, FREQUENCY, QUANTITIES[name].label)
        scale = QUANTITIES[name].dimension.scale
        for (line, spread), colour in zip(curves.spread.items(), style.SERIES, strict=False):
            low, median, high = spread[name] / scale
            label = ("median" if curves.dies > 1 else "fit") + f", line {line}" * (
                len(curves.spread) > 1
            )
            axes.plot(f, median, color=colour, label=label)
            if curves.dies > 1:
                label = "5–95 % of dies" if line == "a" else ""
                axes.fill_between(f, low, high, color=colour, alpha=0.2, linewidth=0, label=label)
        if expected:
            axes.plot(
                f, expected[name] / scale, "--", color=style.INK, linewidth=1, label="reference"
            )
        if curves.inversion:
            _points(axes, curves.inversion, name)
        style.at_least(axes, 0.01 * float(np.abs(axes.get_ylim()).max()))
    style.legend(figure)
    return figure


def distortion(
    r_over_l: Real, g_over_c: Real, reference: tuple[float, float] | None, median: Line
) -> Figure:
    """R/L beside G/C: the line is distortionless, and its Z real, where they are equal."""
    grid = Grid(1, 2, height=2.1)
    figure = grid.figure("How near to distortionless")
    dies = grid.panel(figure, 0, "R/L (1/ns)", "G/C (1/ns)", "Each die")
    size = 4 if r_over_l.size < 200 else 2
    dies.plot(
        r_over_l / 1e9,
        g_over_c / 1e9,
        "o",
        color=style.GREEN,
        markersize=size,
        alpha=0.6,
        markeredgewidth=0,
        rasterized=r_over_l.size > 500,
        label="dies",
    )
    if reference:
        dies.plot(*np.divide(reference, 1e9), "+", color=style.INK, markersize=9, label="reference")
    low, high = min(*dies.get_xlim(), *dies.get_ylim()), max(*dies.get_xlim(), *dies.get_ylim())
    ends = np.array([low, high]) + 0.05 * (high - low) * np.array([-1, 1])
    dies.plot(ends, ends, color=style.GREY, linewidth=0.8, label="R/L = G/C")

    r, l, g, c = median.rlgc
    rates = grid.panel(figure, 1, FREQUENCY, "Rate (1/ns)", "The median line")
    rates.plot(median.frequency / 1e9, r / l / 1e9, color=style.BLUE, label="R/L")
    rates.plot(median.frequency / 1e9, g / c / 1e9, "-.", color=style.VERMILION, label="G/C")
    rates.set_ylim(min(0, rates.get_ylim()[0]), 1.1 * rates.get_ylim()[1])
    style.legend(figure)
    return figure


def _points(axes: Axes, inversion: Inversion, name: str) -> None:
    """Direct inversion. Its wildest points may leave the panel, so that the curves stay legible."""
    points = spread_evenly(inversion.frequency.size, _POINTS)
    f, ill = inversion.frequency[points], inversion.ill_conditioned[points]
    values = line_quantities(f, inversion.gamma[points], inversion.impedance[points])[name]
    values = values / QUANTITIES[name].dimension.scale
    low, high = axes.get_ylim()
    if (sound := values[~ill & np.isfinite(values)]).size:
        least, most = np.percentile(sound, [5, 95])
        low, high = min(low, least - 0.2 * (most - least)), max(high, most + 0.2 * (most - least))
    kinds = ((~ill, style.ORANGE, "direct inversion"), (ill, "none", "ill-conditioned"))
    for chosen, face, label in kinds:
        if chosen.any():
            axes.plot(
                f[chosen] / 1e9,
                values[chosen],
                "o",
                color=style.ORANGE,
                markerfacecolor=face,
                markersize=2.8,
                markeredgewidth=0.6,
                zorder=1.5,
                label=label,
            )
    axes.set_ylim(low, high)
