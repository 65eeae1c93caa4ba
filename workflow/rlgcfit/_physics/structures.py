"""The measured structures, each a list of arms between ports, and their S-parameters.

An arm of length l adds coth(γl)/Z to the diagonal of the admittance matrix at both of its
ends and −csch(γl)/Z between them. Any structure can be solved from that. Those that are
fitted most have closed forms, which give only their distinct entries.
"""

import math
from collections.abc import Callable, Mapping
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
    def wave(self) -> Complex:
        return np.exp(-self.gamma_l)

    @cached_property
    def admittances(self) -> tuple[Complex, Complex]:
        """Y11 = coth(γl)/z and Y21 = −csch(γl)/z."""
        wave = self.wave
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

    entries: Callable[[Mapping[str, Section]], Complex]
    patterns: Real
    # The entries' derivatives by γl and by ln z, where all arms are one section.
    slopes: Callable[[Mapping[str, Section]], tuple[Complex, Complex]] | None = None

    def matrix(self, entries: Complex) -> Complex:
        count, *shape = entries.shape
        s = entries.reshape(count, -1).T @ self.patterns.reshape(count, -1).astype(complex)
        return np.reshape(s, (*shape, *self.patterns.shape[1:]))


@dataclass(frozen=True)
class Topology:
    title: str
    ports: int
    arms: tuple[Arm, ...]
    closed_form: ClosedForm | None = None  # for any lines a and b

    @property
    def lines(self) -> tuple[str, ...]:
        return tuple(sorted({arm.line for arm in self.arms}))

    @property
    def arms_at_port(self) -> int:
        return 2 * len(self.arms) // self.ports

    @cached_property
    def coupling(self) -> Real:
        """1 between the ends of each arm of single length, and −1 where it is inverted."""
        coupling = np.zeros((self.ports, self.ports))
        for arm in self.arms:
            if arm.multiple == 1:
                coupling[arm.ends] = coupling[arm.ends[::-1]] = -1 if arm.inverted else 1
        return coupling

    @cached_property
    def equal_arms(self) -> ClosedForm | None:
        """The closed form for arms that are all alike, if there is one."""
        n, identity = self.arms_at_port, np.eye(self.ports)
        if not np.array_equal(self.coupling @ self.coupling, n * identity):
            return None
        modes = _Modes(n)
        return ClosedForm(modes.entries, np.array([identity, self.coupling]), modes.slopes)

    @property
    def has_inverter(self) -> bool:
        return any(arm.inverted for arm in self.arms)

    def s(self, sections: Mapping[str, Section], crossover: Crossover | None = None) -> Complex:
        """The S-matrix at Z₀."""
        alike = all(sections[line] is sections["a"] for line in self.lines)
        form = (alike and self.equal_arms) or self.closed_form
        if form and crossover is None:
            return form.matrix(form.entries(sections))
        return self.nodal_s(sections, crossover)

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


@dataclass(frozen=True)
class _Modes:
    """A structure of equal arms, n at each port, whose coupling K has K² = n.

    Y = n·coth(γl)/z − K·csch(γl)/z then has only two eigenvalues. With w = e^(−γl) they are N/D,
    where D = z(1 − w²) and N = n(1 + w²) ∓ 2√n·w, and so those of S are 2D/(D + N) − 1. Both
    are used in factors, so that nothing cancels near a half wave.
    """

    n: int

    def entries(self, sections: Mapping[str, Section]) -> Complex:
        """S = r + pK: the reflection r, and the transmission p."""
        d, n = self._terms(sections["a"])
        return self._mixed(2 * d / (d + n) - 1)

    def slopes(self, sections: Mapping[str, Section]) -> tuple[Complex, Complex]:
        arm = sections["a"]
        (d, n), w = self._terms(arm), arm.wave
        scale = 2 / np.square(d + n)
        by_wave = arm.z * w * n + self.n * d * np.subtract.outer(-self._roots.real, -w)
        return self._mixed(2 * w * by_wave * scale), self._mixed(d * n * scale)

    def _terms(self, arm: Section) -> tuple[Complex, Complex]:
        w = arm.wave
        factors = (np.subtract.outer(roots, w) for roots in (self._roots, self._roots.conj()))
        return arm.z * (1 - w) * (1 + w), self.n * next(factors) * next(factors)

    def _mixed(self, modes: Complex) -> Complex:
        return np.array([(modes[0] + modes[1]) * 0.5, (modes[0] - modes[1]) * (0.5 / self.n**0.5)])

    @cached_property
    def _roots(self) -> Complex:
        """One of the two of each N; the other is its conjugate."""
        return np.asarray(np.array([1, -1]) * complex(1, math.sqrt(self.n - 1)) / math.sqrt(self.n))


def _inverter_ring_entries(sections: Mapping[str, Section]) -> Complex:
    """S11, S21 and S41 of the phase-inverter ring, for any lines a and b.

    Y = d·1 + K, with d the sum of both lines' Y11 and K the transfer admittances. The inverter
    makes K² = (y_a² + y_b²)·1, so (1 + Y)⁻¹ = (1 + d − K)/Δ with Δ = (1 + d)² − y_a² − y_b².
    Δ is expanded with coth² − csch² = 1, so that nothing cancels near a half wave.
    """
    a, b = sections["a"], sections["b"]
    (own_a, mutual_a), (own_b, mutual_b) = a.admittances, b.admittances
    d = own_a + own_b
    scale = 2 / (1 + 2 * d + 2 * own_a * own_b + 1 / (a.z * a.z) + 1 / (b.z * b.z))
    return np.array([(1 + d) * scale - 1, mutual_b * scale, -mutual_a * scale])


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
    "line": Topology("line", 2, (Arm((0, 1), "a"),)),
}
