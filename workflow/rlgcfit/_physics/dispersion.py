"""Causal laws for a line's series impedance and shunt admittance against frequency."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rlgcfit._arrays import Complex, Real
from rlgcfit._physics.line import Line

F0 = 1e9  # the frequency at which the coefficients of every law are stated


def skin_effect(frequency: Real, r_dc: float, r_s: float, l_ext: float) -> Complex:
    """√(R_dc² + 2j R_s² f/f₀) + jωL_ext.

    At high frequency the root tends to (1 + j) R_s √(f/f₀): the skin resistance, and the equal
    internal reactance that causality demands.
    """
    internal: Complex = np.sqrt(r_dc**2 + 2j * r_s**2 * frequency / F0)
    return internal + 2j * np.pi * frequency * l_ext


def lossy_dielectric(frequency: Real, g_dc: float, c_0: float, delta: float) -> Complex:
    """G_dc + jωC₀ (jf/f₀)^(−2δ/π): a dielectric whose loss angle δ is the same at every f."""
    capacitance: Complex = c_0 * np.exp(-2 * delta / np.pi * np.log(1j * frequency / F0))
    return g_dc + 2j * np.pi * frequency * capacitance


def substrate_relaxation(frequency: Real, c_sub: float, f_sub: float) -> Complex:
    """jωC_sub / (1 + jf/f_sub): what a conducting substrate adds to the shunt admittance.

    An oxide C_ox in series with silicon's G_si ∥ C_si is exactly this term, with
    C_sub = C_ox²/(C_ox + C_si) and f_sub = G_si/2π(C_ox + C_si), beside a plain capacitance.
    No sweep can tell that capacitance from C₀, so two coefficients are all there is to fit.
    """
    admittance: Complex = 2j * np.pi * frequency * c_sub * f_sub / (f_sub + 1j * frequency)
    return admittance


def _constant(frequency: Real, *rlgc: float) -> Line:
    return Line.from_rlgc(frequency, *rlgc)


def _dispersive(frequency: Real, *coefficients: float) -> Line:
    series, shunt, substrate = coefficients[:3], coefficients[3:6], coefficients[6:]
    admittance = lossy_dielectric(frequency, *shunt)
    if substrate:
        admittance = admittance + substrate_relaxation(frequency, *substrate)
    return Line(frequency, skin_effect(frequency, *series), admittance)


@dataclass(frozen=True)
class Law:
    coefficients: tuple[str, ...]
    line: Callable[..., Line]  # of the frequency, then the coefficients in that order


_DISPERSIVE = ("R_dc", "R_s", "L_ext", "G_dc", "C_0", "delta")
LAWS = {
    "constant": Law(("R", "L", "G", "C"), _constant),
    "dispersive": Law(_DISPERSIVE, _dispersive),
    "substrate": Law((*_DISPERSIVE, "C_sub", "f_sub"), _dispersive),
}
