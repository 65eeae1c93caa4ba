"""A uniform transmission line."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from rlgcfit._arrays import Complex, Real

LIGHT_SPEED = 299_792_458.0
Z0 = 50.0  # the impedance to which every model's S-parameters refer

Value = float | Real  # constant, or one for each frequency


@dataclass(frozen=True)
class Line:
    """A line at each frequency: its series impedance R + jωL and shunt admittance G + jωC."""

    frequency: Real
    series: Complex
    shunt: Complex

    @classmethod
    def from_rlgc(cls, frequency: Real, r: Value, l: Value, g: Value, c: Value) -> Self:
        j_omega = 2j * np.pi * frequency
        return cls(frequency, r + j_omega * l, g + j_omega * c)

    @classmethod
    def from_propagation(cls, frequency: Real, gamma: Complex, impedance: Complex) -> Self:
        return cls(frequency, gamma * impedance, gamma / impedance)

    @cached_property
    def gamma(self) -> Complex:
        """γ = α + jβ = √(series · shunt), with β ≥ 0.

        Written as j√(−series · shunt), which keeps a line with little or no loss far from the
        branch cut, so that γ stays smooth where a fit takes the loss through zero.
        """
        return np.asarray(1j * np.sqrt(-self.series * self.shunt))

    @cached_property
    def impedance(self) -> Complex:
        """Z = √(series / shunt), with Re Z > 0."""
        return self.series / self.gamma

    @property
    def rlgc(self) -> tuple[Real, Real, Real, Real]:
        omega = 2 * np.pi * self.frequency
        return self.series.real, self.series.imag / omega, self.shunt.real, self.shunt.imag / omega


def line_quantities(frequency: Real, gamma: Complex, impedance: Complex) -> dict[str, Real]:
    """All that is reported of a line. Where Z is NaN, only what follows from γ is a number.

    The effective permittivity is (βc/ω)². The other one in use, Re −(γc/ω)², is the same on a
    low-loss line but turns negative at low frequency on one as lossy as the reference.
    """
    with np.errstate(invalid="ignore"):
        line = Line.from_propagation(frequency, gamma, impedance)
    rlgc = line.rlgc
    # A loss that is exactly zero comes back from γ and Z as rounding dust.
    for loss, whole in ((rlgc[0], line.series), (rlgc[2], line.shunt)):
        loss[np.abs(loss) < 1e-14 * np.abs(whole)] = 0.0
    return {
        **dict(zip("RLGC", rlgc, strict=True)),
        "alpha": gamma.real,
        "beta": gamma.imag,
        "Z_real": impedance.real,
        "Z_imag": impedance.imag,
        "Z": np.abs(impedance),
        "eps_eff": (gamma.imag * LIGHT_SPEED / (2 * np.pi * frequency)) ** 2,
    }


def quantity_slopes(line: Line) -> dict[str, tuple[complex, complex]]:
    """For a line at one frequency: (a, b) such that each of `line_quantities` changes by
    Re(a·Δseries + b·Δshunt). From γ² = series·shunt and Z² = series/shunt."""
    omega = 2 * math.pi * line.frequency.item()
    gamma, z = line.gamma.item(), line.impedance.item()
    of_gamma, of_z = (0.5 / z, 0.5 * z), (0.5 / gamma, -0.5 * z * z / gamma)
    # Each quantity is the real part of a factor times one of those, at least for small changes.
    factors = {
        "R": (1, (1, 0)),
        "L": (-1j / omega, (1, 0)),
        "G": (1, (0, 1)),
        "C": (-1j / omega, (0, 1)),
        "alpha": (1, of_gamma),
        "beta": (-1j, of_gamma),
        "Z_real": (1, of_z),
        "Z_imag": (-1j, of_z),
        "Z": (abs(z) / z, of_z),
        "eps_eff": (-2j * gamma.imag * (LIGHT_SPEED / omega) ** 2, of_gamma),
    }
    return {name: (factor * a, factor * b) for name, (factor, (a, b)) in factors.items()}
