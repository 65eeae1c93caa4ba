"""Every number that a fit can vary, by the name that the config and the tables give it."""

import re

from rlgcfit import _units as units

_DIMENSIONS = {
    "R": units.R_PER_LENGTH,
    "L": units.L_PER_LENGTH,
    "G": units.G_PER_LENGTH,
    "C": units.C_PER_LENGTH,
    "R_dc": units.R_PER_LENGTH,
    "R_s": units.R_PER_LENGTH,
    "L_ext": units.L_PER_LENGTH,
    "G_dc": units.G_PER_LENGTH,
    "C_0": units.C_PER_LENGTH,
    "delta": units.NUMBER,
    "C_sub": units.C_PER_LENGTH,
    "f_sub": units.FREQUENCY,
    "R_inverter": units.RESISTANCE,
    "L_inverter": units.INDUCTANCE,
    "C_inverter": units.CAPACITANCE,
    "feed_delay": units.TIME,
    "feed_loss": units.LOSS,
    "feed_skin_loss": units.LOSS,
}
INVERTER = ("R_inverter", "L_inverter", "C_inverter")
FEED = ("feed_delay", "feed_loss", "feed_skin_loss")


def family(name: str) -> str:
    """The name without its line or port: `R` for `R_a`, `feed_delay` for `feed_delay_2`."""
    return re.sub(r"_[ab1-4]$", "", name)


def dimension(name: str) -> units.Dimension:
    return _DIMENSIONS[family(name)]
