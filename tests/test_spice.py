"""Exported subcircuits in ngspice, against scikit-rf's Circuit."""

import numpy as np
import pytest

from chips import REFERENCE, RING, circuit_ring, immittances, medium
from rlgcfit._export.spice import subcircuits
from rlgcfit._physics.line import Line
from rlgcfit._physics.structures import TOPOLOGIES
from simulator import simulate

F = np.linspace(1e9, 30e9, 30)


@pytest.mark.figures
@pytest.mark.parametrize(
    ("model", "rlgc", "crossover"),
    [
        (RING, REFERENCE, None),
        (RING, REFERENCE, (2.5, 30e-12, 18e-15)),
        ("ratrace", REFERENCE * [0.01, 1, 0, 1], None),
        ("line", REFERENCE * [0, 1, 0, 1], None),
    ],
)
def test_subcircuits(program, model, rlgc, crossover):
    a, b = immittances(F, rlgc), immittances(F, rlgc * [1, 0.8, 1, 1.3])
    lines = {
        name: Line(F[:1], series[:1], shunt[:1])
        for name, (series, shunt) in {"a": a, "b": b}.items()
    }
    topology = TOPOLOGIES[model]
    netlist = "\n".join(subcircuits(topology, lines, {"a": 2.1e-3, "b": 1.4e-3}, crossover, F[-1]))
    expected = (
        medium(F, a)(2.1e-3).s
        if model == "line"
        else circuit_ring(F, model, a, b, 2.1e-3, 1.4e-3, crossover)
    )
    error = np.abs(simulate(program("ngspice"), netlist, topology.ports, F) - expected).max()
    print(f"\nngspice, exported {model}: largest difference in S {error:.1e}")
    assert error < 1e-3
