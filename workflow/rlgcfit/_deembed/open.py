"""Open: the pads are a shunt admittance. Y_device = Y_raw − Y_open."""

from rlgcfit._arrays import Complex
from rlgcfit._deembed.pads import Pads, admittance


def build(open: Complex) -> Pads:
    return Pads.shunt(admittance(open))
