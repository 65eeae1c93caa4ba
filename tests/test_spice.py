"""Exported subcircuits in ngspice, against scikit-rf's Circuit."""

import numpy as np
import pytest
import skrf

from chips import REFERENCE, RING, circuit_ring, immittances, medium, save
from projects import rlgcfit, write_yaml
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


def test_a_dispersive_lines_subcircuit_holds_where_its_header_says(program, tmp_path):
    series, shunt = immittances(F, REFERENCE * [0, 1, 1, 1])
    line = medium(F, (series + np.sqrt(8000**2 + 2j * 3000**2 * F / 1e9), shunt))
    save(tmp_path / "measurements/w/line.s2p", F, line(2e-3).s)
    write_yaml(tmp_path / "measurements/w/wafer.yaml", synthetic=True)
    structure = {"model": "line", "files": "line.s2p", "length": "2 mm", "line_model": "dispersive"}
    write_yaml(tmp_path / "config.yaml", structures={"line": structure})
    assert "run `rlgcfit run` first" in rlgcfit("export", tmp_path, status=2).stderr
    rlgcfit("run", tmp_path, "--", "--until", "tables")
    rlgcfit("export", tmp_path, "--length", "1 mm", "--at", "10 GHz")

    stem, expected = tmp_path / "exports/w_line_median_line_1000um", line(1e-3).s
    netlist = stem.with_suffix(".cir").read_text()
    error = np.abs(simulate(program("ngspice"), netlist, 2, F) - expected).max(axis=(1, 2))
    assert "SYNTHETIC" in netlist
    assert "holds at 10 GHz ONLY" in netlist
    assert error[F == 10e9] < 1e-3 < error[-1]
    assert np.abs(skrf.Network(f"{stem}.s2p").s - expected).max() < 1e-3
