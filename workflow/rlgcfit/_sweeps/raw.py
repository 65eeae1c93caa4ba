"""What every format's parser returns, and the checks that turn it into a sweep."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rlgcfit._arrays import Complex, Real
from rlgcfit._errors import InputError
from rlgcfit._physics.line import Z0
from rlgcfit._sweeps.sweep import Sweep, right_divide
from rlgcfit._units import gigahertz

MAX_PORTS = 32
MAX_POINTS = 1_000_000
MAX_FREQUENCY = 20e12
_UNMEASURED = 1.001e-10  # −200 dB
_REPEATS_AGREE = 0.05


@dataclass(frozen=True)
class Choice:
    """Which sweep to take from a file that holds several."""

    block: int | None = None  # counted from 1
    dataset: str | None = None

    def pick_block(self, count: int) -> int:
        """The index of the chosen block. A file with one block leaves nothing to choose."""
        if count == 1:
            return 0
        if self.block is None or not 1 <= self.block <= count:
            raise InputError(f"holds {count} blocks; choose one with `block`, from 1 to {count}")
        return self.block - 1

    def pick_dataset(self, names: Sequence[str]) -> str:
        if not names:
            raise InputError("holds no network parameters")
        if len(names) == 1:
            return names[0]
        for name in names:
            if name.lower() == (self.dataset or "S").lower():
                return name
        raise InputError(f"holds the data sets {', '.join(names)}; choose one with `dataset`")


@dataclass(frozen=True)
class Raw:
    """A file's matrices, in its own order and with its own gaps."""

    frequency: Real
    matrix: Complex
    kind: str = "s"  # or y, z, h, g
    z0: Real | float = Z0
    normalised: bool = False  # to z0, as Touchstone 1 has it
    notes: tuple[str, ...] = ()

    def to_sweep(self) -> Sweep:
        points, ports = self.matrix.shape[:2]
        if points > MAX_POINTS:
            raise InputError(f"has {points} points, more than the limit of {MAX_POINTS}")
        z0 = np.full(ports, self.z0, float)
        if not ((z0 > 1e-3) & (z0 < 1e6)).all():
            raise InputError("has a reference impedance that is not a positive number of ohms")

        frequency, matrix, notes = self._without_gaps()
        if frequency.min() < 0 or frequency.max() > MAX_FREQUENCY:
            span = gigahertz(frequency.min(), frequency.max())
            raise InputError(f"has impossible frequencies ({span}); check their unit")
        s = matrix if self.kind == "s" else _to_s(matrix, self.kind, z0, self.normalised)
        if not np.vdot(s, s).real < 1e24:
            raise InputError("holds values that no network has; check the number format")
        frequency, s, merged = _ascending(frequency, s)

        measured = np.abs(s[0]) > _UNMEASURED
        if not measured.all():
            measured = (np.abs(s) > _UNMEASURED).any(axis=0)
        return Sweep(frequency, s, z0, measured, (*self.notes, *notes, *merged))

    def _without_gaps(self) -> tuple[Real, Complex, tuple[str, ...]]:
        finite = np.isfinite(self.matrix)
        if finite.all() and np.isfinite(self.frequency).all():
            return self.frequency, self.matrix, ()
        # An entry that never has a value was not measured. That spoils no other entry of S.
        absent = ~finite.any(axis=0) & (self.kind == "s")
        whole = (finite | absent).all(axis=(1, 2)) & np.isfinite(self.frequency)
        if absent.all() or not whole.any():
            raise InputError("has no point at which every value is a number")
        dropped = np.count_nonzero(~whole)
        notes = (f"{dropped} point(s) with NaN or 9.91e37 dropped",) if dropped else ()
        return self.frequency[whole], np.where(absent, 0, self.matrix)[whole], notes


def check_ports(ports: int) -> int:
    if not 1 <= ports <= MAX_PORTS:
        raise InputError(f"has {ports} ports; the limit is 1 to {MAX_PORTS}")
    return ports


def from_entries(entries: Mapping[tuple[int, int], Complex]) -> Complex:
    """A matrix from its entries by (row, column), counted from 1. The rest are zero."""
    check_ports(min(map(min, entries)))
    ports = check_ports(max(map(max, entries)))
    matrix = np.zeros((len(next(iter(entries.values()))), ports, ports), complex)
    for (row, column), values in entries.items():
        matrix[:, row - 1, column - 1] = values
    return matrix


def _to_s(matrix: Complex, kind: str, z0: Real, normalised: bool) -> Complex:
    """S = σ(M − 1)(M + 1)⁻¹, where σ is +1 at a port whose voltage M gives, and −1 otherwise."""
    ports = matrix.shape[-1]
    if kind in "hg" and ports != 2:
        raise InputError(f"holds {kind.upper()} parameters, which exist for 2 ports only")
    signs = {"z": [1] * ports, "y": [-1] * ports, "h": [1, -1], "g": [-1, 1]}[kind]
    sigma = np.array(signs, float)
    with np.errstate(all="ignore"):
        if not normalised:
            scale = z0 ** (-sigma / 2)
            matrix = matrix * scale[:, None] * scale
        return np.asarray(
            sigma[:, None] * right_divide(matrix - np.eye(ports), matrix + np.eye(ports))
        )


def _ascending(frequency: Real, s: Complex) -> tuple[Real, Complex, tuple[str, ...]]:
    """Sort the points, and average those at one frequency, as where two segments meet."""
    if (frequency[1:] > frequency[:-1]).all():
        return frequency, s, ()
    order = np.argsort(frequency, kind="stable")
    frequency, s = frequency[order], s[order]
    unique, first, counts = np.unique(frequency, return_index=True, return_counts=True)
    if unique.size == 1:
        raise InputError("every row has the same frequency: a CW or time sweep")
    if unique.size == frequency.size:
        return frequency, s, ()
    mean = np.add.reduceat(s, first) / counts[:, None, None]
    differing = np.abs(s[first] - mean).max(axis=(1, 2)) > _REPEATS_AGREE
    if differing.mean() > 0.5:
        raise InputError("holds several different sweeps over the same frequencies")
    return unique, mean, (f"{np.count_nonzero(counts > 1)} repeated frequency point(s) averaged",)
