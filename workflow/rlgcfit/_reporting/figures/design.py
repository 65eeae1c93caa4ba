"""A coupler before it is made."""

import numpy as np
from matplotlib.figure import Figure

from rlgcfit._physics.coupler import decibels, matched_impedance
from rlgcfit._physics.line import Z0
from rlgcfit._physics.sizing import CENTRE, Design
from rlgcfit._physics.structures import TOPOLOGIES
from rlgcfit._reporting.figures import style
from rlgcfit._reporting.figures.style import FREQUENCY, Grid
from rlgcfit._units import gigahertz

_DASHES = ("-", "-", "-", (0, (3, 3)))  # S41 lies on S21 in a good ring


def prediction(design: Design) -> Figure:
    grid = Grid(2, 2, height=2.3, heading=0.35)
    figure = grid.figure(
        f"Arms of {design.arm_length * 1e6:.1f} µm, for {gigahertz(design.centre)}"
    )
    f = design.line.frequency / 1e9
    loss = grid.panel(figure, 2, FREQUENCY, "Dissipated loss (dB)")
    for index, (model, ring) in enumerate(design.rings.items()):
        title = TOPOLOGIES[model].title
        axes = grid.panel(figure, index, FREQUENCY, "Magnitude (dB)", title)
        if ring.band:
            axes.axvspan(
                *np.divide(ring.band, 1e9), color=style.PALE, zorder=0, label="usable band"
            )
        for port, (colour, dashes) in enumerate(zip(style.SERIES, _DASHES, strict=True)):
            level = decibels(ring.s[:, port, 0])
            axes.plot(f, level, color=colour, linestyle=dashes, label=f"S{port + 1}1")
        axes.set_ylim(-50, 1)
        (curve,) = loss.plot(f, ring.performance.dissipated_db, ("-", "--")[index], color=style.INK)
        curve.set_label(title)
    style.at_least(loss, 1.0)

    match = grid.panel(
        figure,
        3,
        "Loss per wavelength, αλ (Np)",
        "Z / 50 Ω",
        "The Z that matches the phase-inverter ring",
    )
    alpha_lambda = np.linspace(0, max(12, 1.2 * design.alpha_lambda), 200)
    match.plot(alpha_lambda, matched_impedance(alpha_lambda), color=style.INK)
    own = abs(design.line.impedance[CENTRE])
    match.plot(
        design.alpha_lambda,
        design.matched_z / Z0,
        "o",
        color=style.INK,
        label=f"matched: {design.matched_z:.2f} Ω",
    )
    match.plot(
        design.alpha_lambda,
        own / Z0,
        "D",
        color=style.ORANGE,
        markersize=4.5,
        label=f"this line: {own:.2f} Ω",
    )
    for limit in (2**0.5, 2):
        match.axhline(limit, color=style.GREY, linewidth=0.8, linestyle=":")
    match.text(alpha_lambda[-1], np.sqrt(2), "√2", ha="right", va="bottom", color=style.GREY)
    loss.legend()
    match.legend(loc="center right")
    style.legend(figure, figure.axes[1:3])
    return figure
