"""Time rlgcfit beside a plain script, on synthetic wafers. Name parts to run only those."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from rlgcfit._synthetic import SyntheticWafer

CORES = 2
REPEATS = 3
POINTS = 401
PYTHON = sys.executable
CONFIG = """
structures:
  coupler:
    model: phase_inverter_ratrace
    files: coupler_x{x}_y{y}.s4p
    length: 1632.5 um
    deembed: {method: open_short, open: open.s4p, short: short.s4p}
    reference: {R: 161 ohm/cm, L: 7.47 nH/cm, G: 0.03 S/cm, C: 1.28 pF/cm}
"""
COLUMNS = {"R": "r_ohm_per_cm", "L": "l_nh_per_cm", "G": "g_s_per_cm", "C": "c_pf_per_cm"}


@dataclass(frozen=True)
class Cost:
    wall: float
    cpu: float  # of the process and all its children
    megabytes: float  # the peak of the largest of them


def measure(*command, cwd=None):
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    start = time.perf_counter()
    with tempfile.TemporaryFile() as log:
        process = subprocess.Popen(command, cwd=cwd, env=environment, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            log.seek(0)
            sys.exit(f"{command} failed:\n{log.read().decode()}")
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, megabytes)


def median(costs):
    return Cost(*map(statistics.median, zip(*(vars(cost).values() for cost in costs), strict=True)))


def project(scratch, dies, points=POINTS, wafers=1):
    folder = scratch / f"{wafers}x{dies}x{points}"
    if not folder.exists():
        for number in range(wafers):
            add_wafer(folder, number, dies, points)
        (folder / "config.yaml").write_text(CONFIG)
    return folder


def add_wafer(folder, number, dies, points=POINTS):
    SyntheticWafer("For timing", dies, points, number).write(folder / "measurements" / f"w{number}")


def run(folder):
    return measure(PYTHON, "-m", "rlgcfit", "run", folder, "--cores", str(CORES))


def run_afresh(folder):
    for name in (".rlgcfit", ".snakemake", "results"):
        shutil.rmtree(folder / name, ignore_errors=True)
    (folder / "parameters.sqlite").unlink(missing_ok=True)
    return run(folder)


def script(folder):
    plain = Path(__file__).with_name("plain_script.py")
    return measure(PYTHON, plain, folder / "measurements" / "w0", folder / "plain")


def speed(scratch):
    small, large = project(scratch, 100), project(scratch, 1000)
    # In turns, so that a machine whose speed drifts treats both alike.
    rounds = [
        [way(f) for way in (script, run_afresh) for f in (small, large)] for _ in range(REPEATS)
    ]
    plain_100, plain_1000, own_100, own_1000 = map(median, zip(*rounds, strict=True))
    plain, own = (plain_1000.cpu - plain_100.cpu) / 0.9, (own_1000.cpu - own_100.cpu) / 0.9
    print(f"CPU for each added die: {own:.1f} ms; the script {plain:.1f} ms; 1/{plain / own:.1f}")
    own, plain = own_1000.wall, plain_1000.wall
    print(f"1,000 dies: {own:.1f} s; the script {plain:.1f} s; 1/{plain / own:.1f}")

    theirs = pd.read_csv(large / "plain" / "parameters.csv", index_col="die")
    ours = pd.read_csv(large / "results" / "w0" / "parameters.csv")
    ours.index = "coupler_" + ours.die
    apart = max(((ours[c] - theirs[q]).abs() / ours[f"u_{c}"]).max() for q, c in COLUMNS.items())
    print(f"Largest difference from the script's R, L, G or C: {100 * apart:.2f} % of its u")


def scale(scratch):
    thousand, many = run_afresh(project(scratch, 1000)), run_afresh(project(scratch, 10_000))
    print(
        f"10,000 dies: {many.wall:.0f} s, {many.wall / thousand.wall:.1f} times that of 1,000; "
        f"largest process {many.megabytes:.0f} MB"
    )
    shutil.rmtree(project(scratch, 10_000))
    long = run_afresh(project(scratch, 1, points=100_001))
    print(f"100,001 points: {long.wall:.0f} s; largest process {long.megabytes:.0f} MB")


def lot(scratch):
    folder, empty = project(scratch, 50, wafers=100), scratch / "empty"
    print(f"100 wafers of 50 dies: {run_afresh(folder).wall:.0f} s")
    empty.mkdir()
    (empty / "Snakefile").write_text("rule all:\n    input: []\n")
    snakemake = (PYTHON, "-m", "snakemake", "--cores", str(CORES))
    rounds = [(run(folder), measure(*snakemake, cwd=empty)) for _ in range(2 * REPEATS + 1)]
    own, least = (median(costs).wall for costs in zip(*rounds, strict=True))
    print(f"Nothing to do: {own:.1f} s; empty Snakemake {least:.1f} s; {own / least:.1f} times")

    def fits():
        return {(path, path.stat().st_mtime_ns) for path in folder.glob(".rlgcfit/work/*.fits")}

    before = fits()
    add_wafer(folder, 100, 50)
    print(f"One more wafer: {run(folder).wall:.0f} s, {len(fits() - before)} batch(es) fitted")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (speed, scale, lot)}
    sys.stdout.reconfigure(line_buffering=True)
    with tempfile.TemporaryDirectory(prefix="rlgcfit-bench-") as name:
        for part in sys.argv[1:] or parts:
            parts[part](Path(name))
