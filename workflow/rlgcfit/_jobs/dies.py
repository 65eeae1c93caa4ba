"""The jobs on a batch of dies. A bad file costs its die, and never the job."""

import traceback
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TypeVar

from rlgcfit._deembed.pads import Pads
from rlgcfit._errors import InputError
from rlgcfit._extraction.die import Die
from rlgcfit._extraction.prepare import Measurement, Preparer
from rlgcfit._extraction.result import Result
from rlgcfit._fitting.noise import NoiseSample
from rlgcfit._project import digests
from rlgcfit._project.extracted import FITS
from rlgcfit._project.layout import work
from rlgcfit._project.records import Records
from rlgcfit._project.tasks import Batch, Source
from rlgcfit._sweeps.raw import Choice
from rlgcfit._sweeps.read import read
from rlgcfit._sweeps.sweep import Sweep

T = TypeVar("T")
U = TypeVar("U")

_SWEEPS = Records[Sweep | str](Sweep)  # or why the file was refused
_DEVICES = Records[Measurement | Result](Measurement, Result, Die, Sweep, Pads, NoiseSample)


def ingest(key: str) -> None:
    batch = Batch.load(key)
    choice = batch.config.structures[batch.structure].choice
    sweeps = (_read(name, source, choice) for name, source in batch.sources.items())
    _SWEEPS.write(work("sweeps", key), sweeps)


def deembed(key: str) -> None:
    batch = Batch.load(key)
    config = batch.config
    sweeps = dict(zip(batch.sources, _SWEEPS.read(work("sweeps", key)), strict=True))

    def load(path: str) -> Sweep:
        sweep = sweeps[path]
        if isinstance(sweep, str):
            raise InputError(sweep)
        return sweep

    preparer = Preparer(config.structures[batch.structure], config.diagnosis, load)
    _DEVICES.write(work("devices", key), _each(batch, preparer.prepare, batch.dies))


def fit(key: str) -> None:
    from rlgcfit._extraction.fit import fit_die  # imports lmfit

    batch = Batch.load(key)
    config = batch.config
    structure, devices = config.structures[batch.structure], _DEVICES.read(work("devices", key))
    results = _each(batch, lambda device: fit_die(structure, config.diagnosis, device), devices)
    FITS.write(work("fits", key), results)


def _read(name: str, source: Source, choice: Choice) -> Sweep | str:
    try:
        sweep = read(Path(source.path), choice, name)
    except InputError as error:
        return str(error)
    except Exception as error:
        return f"{name}: {_unforeseen(error)}"
    if digests.of_input(source.path) != source.sha256:
        return f"{name}: changed while the run was under way; run again"
    return sweep


def _each(batch: Batch, step: Callable[[T], U], items: Iterable[T]) -> Iterator[U | Result]:
    for files, item in zip(batch.dies, items, strict=True):
        try:
            yield step(item)
        except Exception as error:
            yield Result(files.die, faults=(_unforeseen(error),))


def _unforeseen(error: Exception) -> str:
    if isinstance(error, MemoryError):
        raise error  # the machine's fault and not the die's, so it must not be kept as a result
    traceback.print_exception(error)
    return f"rlgcfit failed on these data ({type(error).__name__}); the job's log has the details"
