"""A draw of measurement noise, as pad removal leaves it."""

from dataclasses import dataclass

from rlgcfit._arrays import Complex, Index


@dataclass(frozen=True)
class NoiseSample:
    """What the sweep's noise, and its dummies', does to S at some of the frequencies."""

    points: Index
    sweep: Complex
    dummies: Complex
