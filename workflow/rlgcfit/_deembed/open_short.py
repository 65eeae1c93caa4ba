"""Open-short: a shunt admittance at the probes, then a series impedance up to the device.

Z_device = (Y_raw − Y_open)⁻¹ − (Y_short − Y_open)⁻¹
"""

from rlgcfit._arrays import Complex
from rlgcfit._deembed.pads import Pads, admittance, impedance


def build(open: Complex, short: Complex) -> Pads:
    outer = Pads.shunt(admittance(open))
    return outer.then(Pads.series(impedance(outer.remove(short))))
