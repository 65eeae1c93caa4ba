"""Causal laws for a line's series impedance and shunt admittance against frequency."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rlgcfit._arrays import Complex, Real
from rlgcfit._physics.line import Line

F0 = 1e9  # the frequency at which the coefficients of every law are stated

Slopes = list[Complex | float]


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
    return np.asarray(g_dc + 2j * np.pi * frequency * capacitance)


def substrate_relaxation(frequency: Real, c_sub: float, f_sub: float) -> Complex:
    """jωC_sub / (1 + jf/f_sub): what a conducting substrate adds to the shunt admittance.

    An oxide C_ox in series with silicon's G_si ∥ C_si is exactly this term, with
    C_sub = C_ox²/(C_ox + C_si) and f_sub = G_si/2π(C_ox + C_si), beside a plain capacitance.
    No sweep can tell that capacitance from C₀, so two coefficients are all there is to fit.
    """
    admittance: Complex = 2j * np.pi * frequency * c_sub * f_sub / (f_sub + 1j * frequency)
    return admittance


def _dispersive(frequency: Real, *coefficients: float) -> Line:
    series, shunt, substrate = coefficients[:3], coefficients[3:6], coefficients[6:]
    admittance = lossy_dielectric(frequency, *shunt)
    if substrate:
        admittance = admittance + substrate_relaxation(frequency, *substrate)
    return Line(frequency, skin_effect(frequency, *series), admittance)


def _constant_slopes(frequency: Real, *_: float) -> Slopes:
    j_omega = 2j * np.pi * frequency
    return [1.0, j_omega, 1.0, j_omega]


def _dispersive_slopes(frequency: Real, *coefficients: float) -> Slopes:
    r_dc, r_s, _, _, c_0, delta, *substrate = coefficients
    internal = skin_effect(frequency, r_dc, r_s, 0.0) + 1e-300
    by_c_0 = lossy_dielectric(frequency, 0.0, 1.0, delta)
    series = [r_dc / internal, 2j * r_s * frequency / F0 / internal, 2j * np.pi * frequency]
    shunt: Slopes = [1.0, by_c_0, -2 / np.pi * np.log(1j * frequency / F0) * c_0 * by_c_0]
    if substrate:
        c_sub, f_sub = substrate
        by_f_sub = -2 * np.pi * c_sub * (frequency / (f_sub + 1j * frequency)) ** 2
        shunt += [substrate_relaxation(frequency, 1.0, f_sub), by_f_sub]
    return [*series, *shunt]


@dataclass(frozen=True)
class Law:
    """Both functions take the frequency, then the coefficients in order."""

    coefficients: tuple[str, ...]
    in_series: int  # how many of them are the series impedance's; the rest are the shunt's
    line: Callable[..., Line]
    slopes: Callable[..., Slopes]  # of that impedance or admittance, by each coefficient


_DISPERSIVE = ("R_dc", "R_s", "L_ext", "G_dc", "C_0", "delta")
LAWS = {
    "constant": Law(("R", "L", "G", "C"), 2, Line.from_rlgc, _constant_slopes),
    "dispersive": Law(_DISPERSIVE, 3, _dispersive, _dispersive_slopes),
    "substrate": Law((*_DISPERSIVE, "C_sub", "f_sub"), 3, _dispersive, _dispersive_slopes),
}
