"""γ(f) and Z(f) straight from S, with no model of the line."""

from dataclasses import dataclass

import numpy as np

from rlgcfit._arrays import Complex, Mask, Real
from rlgcfit._physics.line import Z0
from rlgcfit._physics.structures import Topology

# Noise in S reaches γl and Z multiplied by about 1/|sinh γl|, and by e^(αl) on a lossy line.
_MAX_NOISE_GAIN = 5.0
_MAX_LOSS_NEPERS = 4.0


@dataclass(frozen=True)
class Inversion:
    frequency: Real
    gamma: Complex
    impedance: Complex
    ill_conditioned: Mask  # near 0 Hz or a multiple of a half wave, or buried in loss


def invert(topology: Topology, frequency: Real, s: Complex, length: float) -> Inversion:
    """Invert a structure whose arms are all one line, `length` long.

    Each arm at a port adds own = coth(γl)/Z to its admittance, and mutual = −csch(γl)/Z joins
    the arm's ends. So 1/Z = √(own² − mutual²) and e^(γl) = −(own + 1/Z)/mutual. The phase is
    unwrapped, on the branch that extrapolates to zero at 0 Hz.
    """
    with np.errstate(all="ignore"):
        own, mutual = _arm_admittances(topology, s)
        admittance = np.sqrt(own * own - mutual * mutual)
        growth = -(own + admittance) / mutual
        usable = np.isfinite(growth) & (growth != 0) & (admittance != 0)
        growth = np.where(usable, growth, 1)
        gamma_l = np.log(np.abs(growth)) + 1j * unwrap_from_dc(frequency, growth)
        sound = (np.abs(np.sinh(gamma_l)) * _MAX_NOISE_GAIN > 1) & (gamma_l.real < _MAX_LOSS_NEPERS)
        impedance = np.where(usable, Z0 / admittance, np.nan)
    return Inversion(frequency, np.where(usable, gamma_l / length, np.nan), impedance, ~sound)


def unwrap_from_dc(frequency: Real, phasor: Complex) -> Real:
    """The continuous phase whose straight-line fit passes nearest to zero at 0 Hz."""
    steps = np.angle(phasor[1:] * phasor[:-1].conj())
    phase: Real = np.angle(phasor[0]) + np.concatenate(([0.0], np.cumsum(steps)))
    turns = round(straight_line(frequency, phase)[0] / (2 * np.pi))
    return phase - 2 * np.pi * turns


def straight_line(x: Real, y: Real) -> tuple[float, float]:
    """The intercept and slope of the least-squares line."""
    offset = x - x.mean()
    slope = float(offset @ y / (offset @ offset)) if x.size > 1 else 0.0
    return float(y.mean() - slope * x.mean()), slope


def _arm_admittances(topology: Topology, s: Complex) -> tuple[Complex, Complex]:
    """One arm's Y11 and Y21, averaged over every place where the structure shows them."""
    coupling, arms_at_port = topology.coupling, topology.arms_at_port
    identity = np.eye(topology.ports)

    if topology.equal_arms:
        # S and Y then have just two eigenvalues, so two scalar conversions are enough.
        root = np.sqrt(arms_at_port)
        modes = np.array([identity + coupling / root, identity - coupling / root], complex)
        even, odd = 2 / (1 + modes.reshape(2, -1) @ s.reshape(len(s), -1).T / topology.ports) - 1
        return (even + odd) / (2 * arms_at_port), (even - odd) / (2 * root)

    y = 2 * np.linalg.pinv(identity + s) - identity
    clear = np.abs(coupling).sum(axis=0) == arms_at_port  # ports with no longer arm
    own = np.einsum("fii->fi", y)[:, clear].mean(axis=1) / arms_at_port
    return own, np.einsum("fij,ij->f", y, coupling) / np.count_nonzero(coupling)
