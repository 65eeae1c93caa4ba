"""CITIfile: declarations, a frequency list, then one BEGIN … END array for each DATA line."""

import re

import numpy as np

from rlgcfit._arrays import Complex, Real
from rlgcfit._errors import InputError
from rlgcfit._physics.line import Z0
from rlgcfit._sweeps.numbers import line_number, parse_rows, to_complex
from rlgcfit._sweeps.raw import MAX_POINTS, Choice, Raw, from_entries

SIGNATURE = re.compile(r"(?im)^[ \t]*CITIFILE\b")
_ENTRY = re.compile(r"(?i)([SYZ])(?:\[(\d{1,4}),(\d{1,4})\]|(\d)(\d))?")
_FORMS = {"RI": "ri", "MAGANGLE": "ma", "MA": "ma", "DBANGLE": "db", "DB": "db"}


def parse(text: str, name: str, choice: Choice) -> Raw:
    starts = [match.start() for match in SIGNATURE.finditer(text)] + [len(text)]
    index = choice.pick_block(len(starts) - 1)
    # Blank lines stand in for earlier packages, so that line numbers stay those of the file.
    text = "\n" * text.count("\n", 0, starts[index]) + text[starts[index] : starts[index + 1]]

    frequency = _frequencies(text)
    declared = re.findall(r"(?im)^[ \t]*DATA[ \t]+(\S+)[ \t]+(\S+)", text)
    arrays = _blocks(text, "BEGIN", "END")
    if len(arrays) != len(declared):
        raise InputError(f"has {len(arrays)} of its {len(declared)} DATA arrays: it is cut short")

    datasets: dict[str, dict[tuple[int, int], Complex]] = {}
    impedances: dict[int, Complex] = {}
    for (label, form), (line, body) in zip(declared, arrays, strict=True):
        entry, port = _ENTRY.fullmatch(label), re.fullmatch(r"(?i)PORTZ\[(\d{1,4})\]", label)
        if not (entry or port):
            continue
        if form.upper() not in _FORMS:
            raise InputError(f"line {line}: {label} is {form}, not pairs of {', '.join(_FORMS)}")
        table = parse_rows(body, line).table(2)
        if len(table) != frequency.size:
            raise InputError(f"line {line}: {label} has {len(table)} of {frequency.size} points")
        values = to_complex(table[:, 0], table[:, 1], _FORMS[form.upper()])
        if port:
            impedances[int(port[1])] = values
        elif entry:
            position = int(entry[2] or entry[4] or 1), int(entry[3] or entry[5] or 1)
            datasets.setdefault(entry[1].upper(), {})[position] = values

    kind = choice.pick_dataset(list(datasets))
    matrix = from_entries(datasets[kind])
    z0 = [impedances.get(port + 1, np.array([Z0])) for port in range(matrix.shape[-1])]
    if any((z != z[0].real).any() for z in z0):
        raise InputError("has a port impedance that is complex or varies with frequency")
    return Raw(frequency, matrix, kind.lower(), np.array([z[0].real for z in z0]))


def _frequencies(text: str) -> Real:
    variables = re.findall(r"(?im)^[ \t]*VAR[ \t]+(\S+)[ \t]+\S+[ \t]+(\d{1,9})\b", text)
    swept = [i for i, (name, _) in enumerate(variables) if name.lower().startswith("freq")]
    if len(swept) != 1 or sum(int(count) > 1 for _, count in variables) > 1:
        raise InputError("must sweep the frequency, and no other variable")
    points = int(variables[swept[0]][1])
    if not 0 < points <= MAX_POINTS:
        raise InputError(f"declares {points} points; the limit is 1 to {MAX_POINTS}")

    lists = _blocks(text, "(?:VAR|SEG)_LIST_BEGIN", "(?:VAR|SEG)_LIST_END")
    if len(lists) != len(variables):
        raise InputError("does not list its frequencies")
    line, body = lists[swept[0]]
    body, segments = re.subn(r"(?i)\bSEG\b", "", body)
    table = parse_rows(body, line).table(3 if segments else 1)
    counts = table[:, 2] if segments else np.ones(len(table))
    if counts.sum() != points or (counts < 1).any() or (counts % 1).any():
        raise InputError(f"line {line}: lists {counts.sum():g} of {points} declared frequencies")
    if not segments:
        return table[:, 0]
    with np.errstate(all="ignore"):
        return np.concatenate([np.linspace(low, high, int(n)) for low, high, n in table])


def _blocks(text: str, begin: str, end: str) -> list[tuple[int, str]]:
    """The first line and the text of each block between two keywords."""
    closing = re.compile(rf"(?im)^[ \t]*{end}[ \t]*$")
    blocks = []
    for opening in re.finditer(rf"(?im)^[ \t]*{begin}[ \t]*$", text):
        line = line_number(text, opening.end())
        stop = closing.search(text, opening.end())
        if not stop:
            raise InputError(f"line {line}: the block has no end, so the file is cut short")
        blocks.append((line, text[opening.end() : stop.start()]))
    return blocks
