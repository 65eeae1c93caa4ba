"""Short-open: a series impedance at the probes, then a shunt admittance at the device.

Y_device = (Z_raw − Z_short)⁻¹ − (Z_open − Z_short)⁻¹
"""

from rlgcfit._arrays import Complex
from rlgcfit._deembed.pads import Pads, admittance, impedance


def build(open: Complex, short: Complex) -> Pads:
    outer = Pads.series(impedance(short))
    return outer.then(Pads.shunt(admittance(outer.remove(open))))
