"""Synthetic chips: the example project's wafers, and those of the benchmark."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rlgcfit._arrays import Complex, Real
from rlgcfit._deembed.pads import Pads
from rlgcfit._files import write
from rlgcfit._physics.line import Z0, Line
from rlgcfit._physics.structures import TOPOLOGIES, Section

_LINE = np.array([161e2, 7.47e-7, 3.0, 1.28e-10])  # the published R, L, G and C, per metre
_ARM = 1632.5e-6
_NOISE = 2e-3  # on the real and the imaginary part
_SCATTER = np.array([0.01, 0.002, 0.015, 0.004])  # from die to die
_TOWARD_EDGE = np.array([0.04, 0.005, -0.03, -0.015])  # as the metal and the oxide thin


@dataclass(frozen=True)
class SyntheticWafer:
    description: str
    dies: int
    points: int
    seed: int
    drift: tuple[float, float, float, float] = (1.0, 1.0, 1.0, 1.0)  # of R, L, G and C

    def write(self, folder: Path) -> None:
        """Padded phase-inverter rings on a round map, an open, a short and `wafer.yaml`."""
        rng = np.random.default_rng(self.seed)
        frequency = np.linspace(1e9, 30e9, self.points)
        pads = _pads(frequency, rng)

        def save(name: str, device: Complex) -> None:
            s = pads.embed(device)
            s += _NOISE * (rng.standard_normal(s.shape) + 1j * rng.standard_normal(s.shape))
            write(folder / name, _touchstone(frequency, s))

        reflect = np.tile(np.eye(4, dtype=complex), (self.points, 1, 1))
        save("open.s4p", reflect)
        save("short.s4p", -reflect)
        sites = _round_map(self.dies)
        edge = (sites**2).sum(axis=1) / max((sites**2).sum(axis=1).max(), 1)
        for (x, y), distance in zip(sites, edge - np.median(edge), strict=True):
            variation = 1 + _TOWARD_EDGE * distance + _SCATTER * rng.standard_normal(4)
            line = Line.from_rlgc(frequency, *(_LINE * self.drift * variation))
            arm = Section(line.gamma * _ARM, line.impedance / Z0)
            save(
                f"coupler_x{x}_y{y}.s4p",
                TOPOLOGIES["phase_inverter_ratrace"].s({"a": arm, "b": arm}),
            )
        write(folder / "wafer.yaml", f"synthetic: true\ndescription: {self.description}\n")


EXAMPLE = {
    "synthetic_drifted": SyntheticWafer(
        "Generated with R 18 % and C 4 % above the reference", 21, 88, 2, (1.18, 1.0, 1.0, 1.04)
    ),
    "synthetic_nominal": SyntheticWafer("Generated around the reference values", 21, 88, 1),
}


def write_example(measurements: Path) -> None:
    for name, wafer in EXAMPLE.items():
        wafer.write(measurements / name)


def _pads(frequency: Real, rng: np.random.Generator) -> Pads:
    """About 30 fF and 0.2 mS to ground at each probe, then 1.2 Ω and 45 pH to the ring."""
    j_omega = 2j * np.pi * frequency[:, None, None]
    g, c, r, l = (np.diag(size * rng.uniform(0.9, 1.1, 4)) for size in (2e-4, 30e-15, 1.2, 45e-12))
    return Pads.shunt((g + j_omega * c) * Z0).then(Pads.series((r + j_omega * l) / Z0))


def _round_map(dies: int) -> np.ndarray:
    reach = int(dies**0.5) + 1
    sites = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1).T
    return np.asarray(sites[np.argsort((sites**2).sum(axis=1), kind="stable")[:dies]])


def _touchstone(frequency: Real, s: Complex) -> str:
    record = "%.0f" + (" %.6e" * 8 + "\n") * 4
    rows = np.column_stack([frequency, np.ascontiguousarray(s).reshape(len(s), -1).view(float)])
    header = "! SYNTHETIC data made by rlgcfit, not a measurement\n# Hz S RI R 50\n"
    return header + record * len(rows) % tuple(rows.ravel().tolist())
