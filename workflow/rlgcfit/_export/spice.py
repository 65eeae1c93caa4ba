"""SPICE subcircuits of plain elements, which any simulator takes in any analysis."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from rlgcfit._physics.line import Line
from rlgcfit._physics.structures import Topology

# A ladder of cells θ long misses Z by θ²/8, and the whole γl by γl·θ²/24. Both stay below this.
_ERROR = 1e-4


def subcircuits(
    topology: Topology,
    lines: Mapping[str, Line],
    lengths: Mapping[str, float],
    crossover: tuple[float, ...] | None,
    top: float,
) -> Iterator[str]:
    """`lines` hold one frequency each. The ladders are fine enough up to the frequency `top`."""
    if topology.ports == 2:
        yield from _line("line", lines["a"], lengths["a"], top)
        return
    parts: dict[str, tuple[str, float]] = {}
    ring = ["* Ports 1-2-3-4 run round the ring.", ".subckt coupler p1 p2 p3 p4"]
    for number, arm in enumerate(topology.arms, 1):
        near, far = (f"p{end + 1}" for end in arm.ends)
        name = f"{'half' if arm.inverted else 'long' if arm.multiple > 1 else 'arm'}_{arm.line}"
        parts[name] = arm.line, lengths[arm.line] * arm.multiple / (2 if arm.inverted else 1)
        if arm.inverted:
            ring += [f"X{number}a {near} m1 {name}", "Xinverter m1 m2 inverter"]
            near = "m2"
        ring.append(f"X{number} {near} {far} {name}")
    yield from (*ring, ".ends coupler")
    if topology.has_inverter:
        yield from _inverter(*crossover or (0.0, 0.0, 0.0))
    for name, (which, length) in parts.items():
        yield from _line(name, lines[which], length, top)


def _line(name: str, line: Line, length: float, top: float) -> Iterator[str]:
    """Equal T cells. Each level doubles the one below, so the listing stays short."""
    r, l, g, c = (max(float(values[0]), 0.0) for values in line.rlgc)
    reach = float(np.abs(Line.from_rlgc(np.array([top]), r, l, g, c).gamma[0])) * length
    cell = math.sqrt(_ERROR / max(1 / 8, reach / 24))
    levels = max(math.ceil(math.log2(reach / cell / 8)), 0)
    blocks = math.ceil(reach / cell / 2**levels)  # eight at most
    step = length / (blocks << levels)

    yield from ("", f"* {length * 1e6:.7g} um in {blocks << levels} cells", f".subckt {name}_0 a b")
    yield from _series("1", "a", "m", r * step / 2, l * step / 2)
    yield f"C1 m 0 {c * step:.10g}"
    if g:
        yield f"Rg m 0 {1 / (g * step):.10g}"
    yield from _series("2", "m", "b", r * step / 2, l * step / 2)
    yield ".ends"
    for level in range(1, levels + 1):
        yield f".subckt {name}_{level} a b"
        yield from (f"X1 a m {name}_{level - 1}", f"X2 m b {name}_{level - 1}", ".ends")
    yield f".subckt {name} n0 n{blocks}"
    yield from (f"X{k} n{k - 1} n{k} {name}_{levels}" for k in range(1, blocks + 1))
    yield ".ends"


def _inverter(resistance: float, inductance: float, capacitance: float) -> Iterator[str]:
    """An ideal 1:−1 transformer, behind the crossover's Π."""
    yield from ("", ".subckt inverter a b")
    yield from _series("1", "a", "m", resistance, inductance)
    if capacitance:
        yield from (f"C{node} {node} 0 {capacitance / 2:.10g}" for node in "ab")
    yield from ("Vsense m s 0", "E1 s 0 b 0 -1", "F1 b 0 Vsense 1", ".ends")


def _series(tag: str, start: str, end: str, resistance: float, inductance: float) -> Iterator[str]:
    """SPICE takes a zero inductance as a wire, but replaces a zero resistance with another."""
    if resistance:
        yield f"R{tag} {start} n{tag} {resistance:.10g}"
    yield f"L{tag} {f'n{tag}' if resistance else start} {end} {inductance:.10g}"
