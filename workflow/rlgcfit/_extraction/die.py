"""A die and the files that make it."""

from dataclasses import dataclass, field

# The files of one measurement, by what tells them apart: "" for a single file, the two digits
# of a port pair, or a line's length in micrometres.
Parts = dict[str, str]


@dataclass(frozen=True)
class Die:
    name: str
    x: int | None = None
    y: int | None = None


@dataclass(frozen=True)
class DieFiles:
    die: Die
    sweeps: Parts
    dummies: dict[str, Parts] = field(default_factory=dict)  # by role: open, short or thru
    problem: str = ""  # why these files cannot be used, if that shows in their names

    @property
    def paths(self) -> list[str]:
        return [path for parts in (self.sweeps, *self.dummies.values()) for path in parts.values()]
