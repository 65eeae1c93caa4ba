"""The jobs on a batch of dies. A bad file costs its die, and never the job."""

import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from rlgcfit._deembed.pads import Pads
from rlgcfit._errors import InputError
from rlgcfit._extraction.die import Die, DieFiles
from rlgcfit._extraction.prepare import Measurement, Preparer
from rlgcfit._extraction.result import Result
from rlgcfit._fitting.noise import NoiseSample
from rlgcfit._jobs.workers import write_each
from rlgcfit._project.digests import Hashes
from rlgcfit._project.extracted import FITS
from rlgcfit._project.layout import HASHES, work
from rlgcfit._project.records import Records
from rlgcfit._project.tasks import Batch
from rlgcfit._sweeps.read import read
from rlgcfit._sweeps.sweep import Sweep

T = TypeVar("T")

_SWEEPS = Records[Sweep | str](Sweep)  # or why the file was refused
_DEVICES = Records[Measurement | Result](Measurement, Result, Die, Sweep, Pads, NoiseSample)


def ingest(key: str, cores: int) -> None:
    batch, hashes = Batch.load(key), Hashes(Path(), HASHES)
    choice = batch.config.structures[batch.structure].choice

    def sweep_of(name: str) -> Sweep | str:
        source = batch.sources[name]
        try:
            sweep = read(Path(source.path), choice, name)
        except InputError as error:
            return str(error)
        except Exception as error:
            return f"{name}: {_unforeseen(error)}"
        if hashes.of(source.path)[0] != source.sha256:
            return f"{name}: changed while the run was under way; run again"
        return sweep

    names = list(batch.sources)
    write_each(work("sweeps", key), lambda name: _SWEEPS.encode(sweep_of(name)), names, cores)


def deembed(key: str, cores: int) -> None:
    batch = Batch.load(key)
    sweeps = dict(zip(batch.sources, _SWEEPS.read(work("sweeps", key)), strict=True))

    def load(path: str) -> Sweep:
        sweep = sweeps[path]
        if isinstance(sweep, str):
            raise InputError(sweep)
        return sweep

    def step(files: DieFiles) -> bytes:
        return _DEVICES.encode(_guarded(files, lambda: preparer.prepare(files)))

    preparer = Preparer(batch.config.structures[batch.structure], batch.config.diagnosis, load)
    write_each(work("devices", key), step, batch.dies, cores)


def fit(key: str, cores: int) -> None:
    batch = Batch.load(key)
    structure, limits = batch.config.structures[batch.structure], batch.config.diagnosis
    if not structure.multiline:
        # lmfit imports these only if it finds them. No fit needs them, and they take a second.
        sys.modules.update(pandas=None, matplotlib=None)  # type: ignore[call-overload]
    from rlgcfit._extraction.fit import fit_die

    def step(die: tuple[DieFiles, Measurement | Result]) -> bytes:
        files, device = die
        return FITS.encode(_guarded(files, lambda: fit_die(structure, limits, device)))

    dies = list(zip(batch.dies, _DEVICES.read(work("devices", key)), strict=True))
    write_each(work("fits", key), step, dies, cores)


def _guarded(files: DieFiles, step: Callable[[], T]) -> T | Result:
    try:
        return step()
    except Exception as error:
        return Result(files.die, faults=(_unforeseen(error),))


def _unforeseen(error: Exception) -> str:
    if isinstance(error, MemoryError | ImportError):
        raise error  # the machine's fault and not the die's, so it must not be kept as a result
    traceback.print_exception(error)
    return f"rlgcfit failed on these data ({type(error).__name__}); the job's log has the details"
