"""The CSV that Keysight analysers export: `BEGIN CH1_DATA`, a heading, rows, `END`."""

import re

import numpy as np

from rlgcfit._arrays import Complex, Real
from rlgcfit._errors import InputError
from rlgcfit._sweeps.numbers import line_number, parse_rows, to_complex
from rlgcfit._sweeps.raw import Choice, Raw, from_entries
from rlgcfit._units import FREQUENCY_UNITS

SIGNATURE = re.compile(r'(?im)^[ \t"]*BEGIN[ \t]+CH\d+_DATA\b.*')
# What a column holds, by the first of these that its name contains.
_PARTS = {
    "decibels": r"db|log",
    "radians": r"\brad",
    "degrees": r"phase|deg|ang|°",
    "imaginary": r"imag|\bim\b",
    "real": r"real|\bre\b",
    "magnitude": r"mag|lin",
}
_PAIRS = {
    "ri": ("real", "imaginary"),
    "db": ("decibels", "degrees"),
    "ma": ("magnitude", "degrees"),
}


def parse(text: str, name: str, choice: Choice) -> Raw:
    openings = list(SIGNATURE.finditer(text))
    start = openings[choice.pick_block(len(openings))].end()
    end = re.compile(r'(?im)^[ \t"]*END\b').search(text, start)
    heading = re.compile(r'(?im)^[ \t"]*freq\w*[ \t]*[(\[](\w+)[)\]].*').search(text, start)
    if not end:
        raise InputError(f"line {line_number(text, len(text) - 1)}: no END, so it is cut short")
    if not heading or heading.start() > end.start() or heading[1].lower() not in FREQUENCY_UNITS:
        raise InputError(f"line {line_number(text, start) + 1}: the first column is not Freq(Hz)")
    line = line_number(text, heading.start())
    names = [name for name in re.split(r"[,;\t]", heading[0].lower()) if name.strip(' "')]
    table = parse_rows(text[heading.end() : end.start()], line).table(len(names))

    traces: dict[tuple[int, int], dict[str, Real]] = {}
    for column, label in zip(table.T[1:], names[1:], strict=True):
        entry = re.search(r"(?<![a-z])s(?:(\d{1,4})_(\d{1,4})|(\d)(\d))(?!\d)", label)
        part = next((part for part, words in _PARTS.items() if re.search(words, label)), None)
        if entry and part:
            position = int(entry[1] or entry[3]), int(entry[2] or entry[4])
            if part == "radians":
                part, column = "degrees", np.degrees(column)
            traces.setdefault(position, {}).setdefault(part, column)
    if not traces:
        raise InputError(f"line {line}: no column holds an S-parameter")
    entries = {position: _join(position, parts, line) for position, parts in traces.items()}
    return Raw(table[:, 0] * FREQUENCY_UNITS[heading[1].lower()], from_entries(entries))


def _join(position: tuple[int, int], parts: dict[str, Real], line: int) -> Complex:
    for form, (first, second) in _PAIRS.items():
        if first in parts and second in parts:
            return to_complex(parts[first], parts[second], form)
    raise InputError(
        f"line {line}: S{position[0]}{position[1]} needs both magnitude and phase, or both its "
        "real and imaginary parts"
    )
