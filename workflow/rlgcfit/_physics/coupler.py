"""The figures by which a rat-race is judged, and the size and impedance that match one."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rlgcfit._arrays import Complex, Real

# A coupler is usable where all of these hold.
MIN_RETURN_LOSS_DB = 10.0
MIN_ISOLATION_DB = 20.0
MAX_AMPLITUDE_IMBALANCE_DB = 1.0
MAX_PHASE_ERROR_DEGREES = 10.0

_FLOOR = 1e-15  # −300 dB stands in for an exact zero


def decibels(s: Complex | Real) -> Real:
    level: Real = 20 * np.log10(np.maximum(np.abs(s), _FLOOR))
    return level


@dataclass(frozen=True)
class Performance:
    """A ring driven at port 1, whose outputs 2 and 4 should be in antiphase."""

    frequency: Real
    output_db: Real  # S41
    return_loss_db: Real
    isolation_db: Real
    amplitude_balance_db: Real  # S21 over S41
    phase_error_degrees: Real  # from 180°
    dissipated_db: Real  # −10 log₁₀ Σ|Si1|²

    @classmethod
    def of(cls, frequency: Real, s: Complex) -> Self:
        s11, s21, s31, s41 = s[:, :, 0].T
        return cls(
            frequency,
            output_db=decibels(s41),
            return_loss_db=-decibels(s11),
            isolation_db=-decibels(s31),
            amplitude_balance_db=decibels(s21) - decibels(s41),
            phase_error_degrees=np.degrees(np.angle(-s21 * s41.conj())),
            dissipated_db=-decibels(np.linalg.norm(s[:, :, 0], axis=1)),
        )

    def usable_band(self, centre: float, split_db: float = 0.0) -> tuple[float, float] | None:
        """The unbroken run of usable frequencies round `centre`, for an intended power split."""
        usable = (
            (self.return_loss_db >= MIN_RETURN_LOSS_DB)
            & (self.isolation_db >= MIN_ISOLATION_DB)
            & (np.abs(self.amplitude_balance_db - split_db) <= MAX_AMPLITUDE_IMBALANCE_DB)
            & (np.abs(self.phase_error_degrees) <= MAX_PHASE_ERROR_DEGREES)
        )
        middle = np.argmin(np.abs(self.frequency - centre))
        if not usable[middle]:
            return None
        runs = np.cumsum(~usable)
        band = self.frequency[usable & (runs == runs[middle])]
        return float(band[0]), float(band[-1])


def matched_impedance(alpha_lambda: Real) -> Real:
    """z = √(2 cosh(αλ/2)) / cosh(αλ/4), which matches a phase-inverter ring of quarter-wave arms.

    It rises from √2 without loss to 2, and equals √(4 − 2 sech²(αλ/4)), which cannot overflow.
    """
    z: Real = np.sqrt(2 + 2 * np.tanh(alpha_lambda / 4) ** 2)
    return z
