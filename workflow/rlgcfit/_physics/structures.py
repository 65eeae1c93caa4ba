"""The measured structures, each a list of arms between ports, and their S-parameters.

An arm of length l adds coth(γl)/Z to the diagonal of the admittance matrix at both of its
ends and −csch(γl)/Z between them. Any structure can be solved from that. The two that are
fitted most have closed forms, which give only their distinct entries.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from rlgcfit._arrays import Complex, Real
from rlgcfit._physics.line import Z0


@dataclass(frozen=True)
class Section:
    """A length of line: γl, and its impedance over Z₀. The arrays may have any shape."""

    gamma_l: Complex
    z: Complex

    @cached_property
    def admittances(self) -> tuple[Complex, Complex]:
        """Y11 = coth(γl)/z and Y21 = −csch(γl)/z."""
        wave = np.exp(-self.gamma_l)
        # Y has a pole at a lossless half wave, where S has none. A trace of loss steps past it.
        wave = np.where(np.abs(1 - wave * wave) < 1e-8, wave * (1 - 1e-8), wave)
        scale = 1 / (self.z * (1 - wave * wave))
        return (1 + wave * wave) * scale, -2 * wave * scale

    def times(self, factor: float) -> "Section":
        return self if factor == 1 else Section(self.gamma_l * factor, self.z)


@dataclass(frozen=True)
class Crossover:
    """What a real inverter adds, as a Π: a series impedance, and a shunt admittance in halves."""

    series: Complex
    shunt: Complex

    @classmethod
    def lumped(
        cls, frequency: Real, resistance: float, inductance: float, capacitance: float
    ) -> Self:
        j_omega = 2j * np.pi * frequency
        return cls(resistance + j_omega * inductance, j_omega * capacitance)


@dataclass(frozen=True)
class Arm:
    ends: tuple[int, int]  # ports, counted from 0
    line: str  # "a" or "b"
    multiple: int = 1  # of that line's length
    inverted: bool = False


@dataclass(frozen=True)
class ClosedForm:
    """S = Σₖ entriesₖ · patternₖ, where no two patterns share a position."""

    entries: Callable[[Mapping[str, Section]], list[Complex]]
    patterns: Real

    def matrix(self, entries: Sequence[Complex]) -> Complex:
        stacked = np.stack(entries, axis=-1)
        s = stacked @ self.patterns.reshape(len(entries), -1).astype(complex)
        return s.reshape(*stacked.shape[:-1], *self.patterns.shape[1:])


@dataclass(frozen=True)
class Topology:
    title: str
    ports: int
    arms: tuple[Arm, ...]
    closed_form: ClosedForm | None = None

    @property
    def lines(self) -> tuple[str, ...]:
        return tuple(sorted({arm.line for arm in self.arms}))

    @cached_property
    def coupling(self) -> Real:
        """1 between the ends of each arm of single length, and −1 where it is inverted."""
        coupling = np.zeros((self.ports, self.ports))
        for arm in self.arms:
            if arm.multiple == 1:
                coupling[arm.ends] = coupling[arm.ends[::-1]] = -1 if arm.inverted else 1
        return coupling

    @property
    def has_inverter(self) -> bool:
        return any(arm.inverted for arm in self.arms)

    def s(self, sections: Mapping[str, Section], crossover: Crossover | None = None) -> Complex:
        """The S-matrix at Z₀."""
        if self.closed_form and crossover is None:
            return self.closed_form.matrix(self.closed_form.entries(sections))
        return self.nodal_s(sections, crossover)

    def slopes(self, arm: Section, entries: Sequence[Complex]) -> tuple[Complex, Complex]:
        """The closed form's derivatives by γl and by ln z, where every arm is `arm`.

        With n arms at a port and K the coupling, S = r + pK, Y = n·own + mutual·K and K² = n.
        Then dS = −½ (1 + S) dY (1 + S) has the same form. Each result is entry × frequency.
        """
        n, signs = 2 * len(self.arms) / self.ports, self._signs
        (own, mutual), q, p = arm.admittances, 1 + entries[0], signs[0] * entries[1]
        like, unlike = -0.5 * (q * q + n * p * p), -n * q * p
        d_own = np.array([-mutual * mutual * arm.z, -own])
        d_mutual = np.array([-mutual * own * arm.z, -mutual])
        d_r, d_p = n * like * d_own + unlike * d_mutual, unlike * d_own + like * d_mutual
        by_gamma_l, by_log_z = np.stack([d_r, *(sign * d_p for sign in signs)], axis=1)
        return by_gamma_l, by_log_z

    @cached_property
    def _signs(self) -> list[float]:
        """Whether each transmission of the closed form is p or −p."""
        assert self.closed_form
        return [np.sign((p * self.coupling).sum()) for p in self.closed_form.patterns[1:]]

    def nodal_s(
        self, sections: Mapping[str, Section], crossover: Crossover | None = None
    ) -> Complex:
        """S = 2(1 + Y)⁻¹ − 1, from the sum of the arms' admittances."""
        y = np.zeros((*sections["a"].gamma_l.shape, self.ports, self.ports), complex)
        for arm in self.arms:
            section = sections[arm.line].times(arm.multiple)
            if arm.inverted and crossover:
                own, mutual = _with_crossover(section, crossover)
            else:
                own, mutual = section.admittances
            for i, j in (arm.ends, arm.ends[::-1]):
                y[..., i, i] += own
                y[..., i, j] += -mutual if arm.inverted else mutual
        identity = np.eye(self.ports)
        s: Complex = 2 * np.linalg.inv(identity + y) - identity
        return s


def _with_crossover(section: Section, crossover: Crossover) -> tuple[Complex, Complex]:
    """Y11 and Y21 of an arm with a crossover at its middle, by even and odd excitation."""
    t, y = np.tanh(section.gamma_l / 2), 1 / section.z
    shunt, series = crossover.shunt * Z0 / 2, crossover.series / Z0 / 2
    even = y * (shunt + y * t) / (y + shunt * t)
    load = series / (1 + series * shunt)
    odd = y * (1 + y * load * t) / (y * load + t)
    return (even + odd) / 2, (even - odd) / 2


def _line_entries(sections: Mapping[str, Section]) -> list[Complex]:
    """S11 and S21, as the sum of the waves that bounce between the two ends."""
    line = sections["a"]
    wave, reflection = np.exp(-line.gamma_l), (line.z - 1) / (line.z + 1)
    bounces = 1 / (1 - (reflection * wave) ** 2)
    return [reflection * (1 - wave**2) * bounces, wave * (1 - reflection**2) * bounces]


def _inverter_ring_entries(sections: Mapping[str, Section]) -> list[Complex]:
    """S11, S21 and S41 of the phase-inverter ring, for any lines a and b.

    Y = d·1 + K, with d the sum of both lines' Y11 and K the transfer admittances. The inverter
    makes K² = (y_a² + y_b²)·1, so (1 + Y)⁻¹ = (1 + d − K)/Δ with Δ = (1 + d)² − y_a² − y_b².
    Δ is expanded with coth² − csch² = 1, so that nothing cancels near a half wave.
    """
    a, b = sections["a"], sections["b"]
    (own_a, mutual_a), (own_b, mutual_b) = a.admittances, b.admittances
    d = own_a + own_b
    scale = 2 / (1 + 2 * d + 2 * own_a * own_b + 1 / (a.z * a.z) + 1 / (b.z * b.z))
    return [(1 + d) * scale - 1, mutual_b * scale, -mutual_a * scale]


_S21 = [[0, 1, 0, 0], [1, 0, 0, 0], [0, 0, 0, -1], [0, 0, -1, 0]]
_SHARED_ARMS = (Arm((0, 3), "a"), Arm((1, 2), "a"), Arm((2, 3), "b"))

TOPOLOGIES = {
    "phase_inverter_ratrace": Topology(
        "phase-inverter rat-race",
        4,
        (*_SHARED_ARMS, Arm((0, 1), "b", inverted=True)),
        ClosedForm(_inverter_ring_entries, np.array([np.eye(4), _S21, np.eye(4)[::-1]])),
    ),
    "ratrace": Topology("conventional rat-race", 4, (*_SHARED_ARMS, Arm((0, 1), "b", 3))),
    "line": Topology(
        "line",
        2,
        (Arm((0, 1), "a"),),
        ClosedForm(_line_entries, np.array([np.eye(2), np.eye(2)[::-1]])),
    ),
}
