"""Start values, from the data alone."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rlgcfit._arrays import Complex, Real, all_true
from rlgcfit._fitting.objective import Objective
from rlgcfit._fitting.solver import Start
from rlgcfit._lockstep import stacked
from rlgcfit._physics.inversion import invert
from rlgcfit._physics.line import Line, Value
from rlgcfit._physics.structures import TOPOLOGIES, Topology
from rlgcfit._setup.coefficient import Guess


def bare_device(objective: Objective) -> Complex:
    """The sweep without pads, its missing entries filled in as if all arms were alike."""
    s, measured = objective.s, objective.measured
    if not all_true(measured):
        s, topology = np.where(measured, s, s.mT), objective.setup.topology
        known = measured | measured.T
        for pattern in (np.eye(topology.ports), topology.coupling):
            seen = pattern * known
            mean = np.einsum("fij,ij->f", s, seen) / max(np.count_nonzero(seen), 1)
            s = s + mean[:, None, None] * (pattern - seen)
    return objective.pads.remove(s) if objective.pads else s


def by_inversion(objective: Objective) -> Guess | None:
    """The median R, L, G and C of direct inversion: exact for equal arms, and near otherwise."""
    topology, length = objective.setup.topology, objective.setup.mean_length
    frequency, s = map(objective.at_used, (objective.frequency, bare_device(objective)))
    if not topology.has_modes:
        return _median_line(topology, frequency, s, length)
    # Each mode of a pair is a plain line of its own.
    taps = (arm.taps(topology.ports) for arm in topology.arms)
    a, b = (_median_line(TOPOLOGIES["line"], frequency, t @ s @ t.T, length) for t in taps)
    return a and b and replace(a, b=b)


def _median_line(topology: Topology, frequency: Real, s: Complex, length: float) -> Guess | None:
    guess = Guess(*_median_rlgc(frequency, s, length, topology=topology).tolist())
    return guess if 0 < guess.l < math.inf and guess.c > 0 else None


@stacked
def _median_rlgc(frequency: Real, s: Complex, length: Value, *, topology: Topology) -> Real:
    """Over the well-conditioned frequencies if there are some, and else over all that give any."""
    inversion = invert(topology, frequency, s, np.expand_dims(length, -1))
    sound = ~inversion.ill_conditioned
    chosen = np.where(sound.sum(axis=-1, keepdims=True) > 2, sound, np.isfinite(inversion.gamma))
    line = Line.from_propagation(frequency, inversion.gamma, inversion.impedance)
    ordered = np.sort(np.where(chosen, line.rlgc, np.inf))  # quantity × die × frequency
    return np.asarray(ordered[:, np.arange(len(s)), chosen.sum(axis=-1) // 2].T)


def starts_from(guess: Guess, objective: Objective) -> Iterator[Start]:
    """The setup's coefficients for a guess."""
    middle = float(objective.frequency[0] + objective.frequency[-1]) / 2

    def with_loss(own: Guess) -> Guess:
        """A loss that starts at zero would be stuck there, where it enters squared."""
        least = 1e-4 * 2 * np.pi * middle
        r, g = max(own.r, least * own.l), max(own.g, least * own.c)
        return replace(own, r=r, g=g, frequency=middle, b=own.b and with_loss(own.b))

    for pairs in objective.setup.starts(with_loss(guess)):
        yield Start(
            {name: value for name, (value, _) in pairs.items()},
            {name: scale for name, (_, scale) in pairs.items()},
        )


def guess_like(objective: Objective, start: Start) -> Guess:
    """The constant lines that these values give in the middle of the band."""
    middle = objective.frequency[[0, -1]].mean(keepdims=True)
    lines = objective.setup.lines(start.values, middle).values()
    rlgc = (np.ravel(line.rlgc).tolist() for line in lines)
    a, *b = (Guess(r, l, g, c) for r, l, g, c in rlgc)
    return replace(a, b=next(iter(b), None), delays=[0.0] * objective.setup.topology.ports)
