"""Small synthetic projects, and the command line as a user calls it."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import yaml

from chips import REFERENCE, RING, device, noisy, padded, save

F = np.linspace(1e9, 30e9, 30)
COUPLER = {
    "model": RING,
    "files": "c_x{x}_y{y}.s4p",
    "length": "1632.5 um",
    "deembed": {"method": "open_short", "open": "open.s4p", "short": "short.s4p"},
    "reference": {"R": "161 ohm/cm", "L": "7.47 nH/cm", "G": "0.03 S/cm", "C": "1.28 pF/cm"},
}
COMMAND = [sys.executable, "-m", "rlgcfit"]
WITHOUT_PAGES = ["--", "--omit-from", "report", "index"]  # the figures take most of a small run


def write_yaml(path, **content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(yaml.safe_dump(content, sort_keys=False))


def sweep(seed, truth=REFERENCE, model=RING):
    return noisy(padded(F, device(F, truth, model))[0], np.random.default_rng(seed))


def add_wafer(project, name, dies=2, seed=0, truth=REFERENCE):
    folder, rng = project / "measurements" / name, np.random.default_rng(seed)
    for role, s in padded(F, device(F))[1].items():
        save(folder / f"{role}.s4p", F, noisy(s, rng))
    for x in range(dies):
        save(folder / f"c_x{x}_y-1.s4p", F, sweep([seed, x + 1], truth))
    return folder


def rlgcfit(*arguments, status=0, **options):
    done = subprocess.run([*COMMAND, *arguments], capture_output=True, text=True, **options)
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done


def table(project, wafer, name="parameters"):
    return pd.read_csv(project / "results" / wafer / f"{name}.csv")


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}


def dates(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}


def backdate(path):
    os.utime(path, (1e9, 1e9))
