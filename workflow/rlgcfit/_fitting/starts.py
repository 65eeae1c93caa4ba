"""Start values, from the data alone."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rlgcfit._arrays import Complex, Real, spread_evenly
from rlgcfit._config.coefficients import family
from rlgcfit._fitting.objective import Objective
from rlgcfit._fitting.solver import Start
from rlgcfit._physics.dispersion import F0
from rlgcfit._physics.inversion import invert
from rlgcfit._physics.line import Z0, Line


@dataclass(frozen=True)
class Guess:
    """A constant line, and the delay of each feed if there are any."""

    r: float
    l: float
    g: float
    c: float
    delays: Sequence[float] = ()


def bare_device(objective: Objective) -> Complex:
    """The sweep without pads, its missing entries filled in as if all arms were alike."""
    s, measured = objective.s, objective.measured
    if not measured.all():
        s, topology = np.where(measured, s, s.mT), objective.model.structure.topology
        known = measured | measured.T
        for pattern in (np.eye(topology.ports), topology.coupling):
            seen = pattern * known
            mean = np.einsum("fij,ij->f", s, seen) / max(np.count_nonzero(seen), 1)
            s = s + mean[:, None, None] * (pattern - seen)
    return objective.pads.remove(s) if objective.pads else s


def by_inversion(objective: Objective) -> Guess | None:
    """The median R, L, G and C of direct inversion: exact for equal arms, and near otherwise."""
    model = objective.model
    points = np.flatnonzero(objective.used)
    frequency, s = objective.frequency[points], bare_device(objective)[points]
    inversion = invert(model.structure.topology, frequency, s, model.mean_length)
    sound = ~inversion.ill_conditioned
    points = np.flatnonzero(sound if sound.sum() > 2 else np.isfinite(inversion.gamma))
    if not points.size:
        return None
    points = points[spread_evenly(points.size, 101)]
    line = Line.from_propagation(
        frequency[points], inversion.gamma[points], inversion.impedance[points]
    )
    guess = Guess(*np.sort(line.rlgc, axis=1)[:, points.size // 2].tolist())
    return guess if guess.l > 0 and guess.c > 0 else None


def starts_from(guess: Guess, objective: Objective) -> Iterator[Start]:
    """The model's coefficients for a guess. The substrate's corner is tried across the band."""
    structure, frequency = objective.model.structure, objective.frequency
    middle = float(frequency[0] + frequency[-1]) / 2
    omega = 2 * np.pi * middle
    r, g = max(guess.r, 1e-4 * omega * guess.l), max(guess.g, 1e-4 * omega * guess.c)
    r_scale, g_scale = max(r, 0.05 * omega * guess.l), max(g, 0.05 * omega * guess.c)
    skin = (F0 / middle) ** 0.5
    corners: Real = np.array([0.03, 0.3, 2.0] if structure.substrate else [1.0]) * middle

    for corner in corners.tolist():
        families = {  # the start value and the scale
            "R": (r, r_scale),
            "L": (guess.l, guess.l),
            "G": (g, g_scale),
            "C": (guess.c, guess.c),
            "R_dc": (0.7 * r, r_scale),
            "R_s": (0.7 * r * skin, r_scale * skin),
            "L_ext": (max(guess.l - 0.4 * r / omega, guess.l / 2), guess.l),
            "G_dc": (g / 2, g_scale),
            "C_0": (guess.c, guess.c),
            "delta": (min(g / (2 * omega * guess.c), 0.05), 0.05),
            "C_sub": (0.1 * guess.c, guess.c),
            "f_sub": (corner, corner),
            "R_inverter": (0.01 * Z0, 0.1 * Z0),
            "L_inverter": (0.01 * Z0 / omega, 0.1 * Z0 / omega),
            "C_inverter": (0.01 / Z0 / omega, 0.1 / Z0 / omega),
            "feed_loss": (0.0, 0.1),
            "feed_skin_loss": (0.01 * skin, 0.1 * skin),
        }
        feeds = {f"feed_delay_{i}": (delay, 1 / omega) for i, delay in enumerate(guess.delays, 1)}
        pairs = {name: feeds.get(name) or families[family(name)] for name in structure.limits}
        yield Start(
            {name: value for name, (value, _) in pairs.items()},
            {name: scale for name, (_, scale) in pairs.items()},
        )
