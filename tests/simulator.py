"""S-parameters of an exported subcircuit, by ngspice."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np


def simulate(ngspice, netlist, ports, f):
    """One copy of the circuit for each driven port. With 2 V behind 50 Ω, S = V − 1."""
    name, lines = "line" if ports == 2 else "coupler", ["test bench", netlist]
    nodes = [[f"n{driven}_{port}" for port in range(ports)] for driven in range(ports)]
    for driven, own in enumerate(nodes):
        lines += [f"V{driven} s{driven} 0 dc 0 ac 2", f"X{driven} {' '.join(own)} {name}"]
        lines += [f"R{n} {n} {f's{driven}' if i == driven else 0} 50" for i, n in enumerate(own)]
    probes = " ".join(f"v({node})" for own in nodes for node in own)
    lines += [
        ".control",
        f"ac lin {len(f)} {f[0]} {f[-1]}",
        f"wrdata out {probes}",
        "quit",
        ".endc",
        ".end",
    ]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "bench.cir").write_text("\n".join(lines) + "\n")
        subprocess.run([ngspice, "-b", "bench.cir"], cwd=folder, check=True, capture_output=True)
        columns = np.loadtxt(Path(folder, "out"))
    volts = (columns[:, 1::3] + 1j * columns[:, 2::3]).reshape(len(f), ports, ports)
    return volts.mT - np.eye(ports)
