"""Writers of each supported form, made from the formats' descriptions and not from the readers."""

import numpy as np
import skrf

UNITS = {"Hz": 1, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9}


def halves(value, form):
    size = 20 * np.log10(abs(value)) if form == "DB" else abs(value)
    pair = (value.real, value.imag) if form == "RI" else (size, np.degrees(np.angle(value)))
    return [f"{number:.12e}" for number in pair]


def converted(s, kind, z0):
    z = skrf.network.s2z(s, z0)
    if kind in "HG":
        h = skrf.network.z2h(z)
        return h if kind == "H" else np.linalg.inv(h)
    return {"S": s, "Z": z, "Y": np.linalg.inv(z)}[kind]


def records(f, rows_of, unit, form):
    """Each row of a matrix starts a line, and a line holds at most four pairs."""
    lines = []
    for index, frequency in enumerate(f):
        own = [
            " ".join(half for value in row[start : start + 4] for half in halves(value, form))
            for row in rows_of(index)
            for start in range(0, len(row), 4)
        ]
        lines += [f"{frequency / UNITS[unit]:.12g} {own[0]}", *own[1:]]
    return "\n".join(lines) + "\n"


def touchstone_1(f, s, unit="GHz", kind="S", form="RI", z0=50):
    matrix = converted(s, kind, 1)  # this version normalises
    rows_of = (lambda i: [matrix[i].T.ravel()]) if s.shape[-1] == 2 else matrix.__getitem__
    return f"! synthetic\n# {unit} {kind} {form} R {z0}\n" + records(f, rows_of, unit, form)


def touchstone_2(f, s, z0, unit="GHz", kind="S", form="RI", shape="Full", order="12_21"):
    ports, matrix = s.shape[-1], converted(s, kind, np.tile(z0, (len(f), 1)))

    def rows_of(i):
        whole = matrix[i].T if (ports, order) == (2, "21_12") else matrix[i]
        return [
            {"Full": r, "Lower": r[: k + 1], "Upper": r[k:]}[shape] for k, r in enumerate(whole)
        ]

    return (
        f"[Version] 2.0\n# {unit} {kind} {form} R 50\n[Number of Ports] {ports}\n"
        + f"[Two-Port Data Order] {order}\n" * (ports == 2)
        + f"[Number of Frequencies] {len(f)}\n[Reference]\n{' '.join(map(str, z0))}\n"
        + f"[Matrix Format] {shape}\n[Begin Information]\n1 2 3\n[End Information]\n"
        + f"[Network Data]\n{records(f, rows_of, unit, form)}"
        + "[Noise Data]\n1 2.5 0.6 40 20\n" * (ports == 2)
        + "[End]\n"
    )


def entries(s):
    return [(i + 1, j + 1, s[:, i, j]) for i, j in np.ndindex(s.shape[1:])]


def rows(f, columns, form, separator):
    return "".join(
        separator.join([f"{x:.12g}", *(h for c in columns for h in halves(c[k], form))]) + "\n"
        for k, x in enumerate(f)
    )


def mdm(f, *blocks):
    """Each block maps the names of its data sets to their matrices."""
    outputs = "".join(f"  {name} S B C GROUND NWA M\n" for name in blocks[0])
    text = f"! VERSION = 6.00\nBEGIN_HEADER\n ICCAP_OUTPUTS\n{outputs}END_HEADER\n"
    for bias, block in enumerate(blocks):
        named = [(f"{n}({i},{j})", c) for n, s in block.items() for i, j, c in entries(s)]
        text += f"\nBEGIN_DB\n ICCAP_VAR vb {bias}\n\n #freq "
        text += " ".join(f"R:{name} I:{name}" for name, _ in named) + "\n"
        text += rows(f, [column for _, column in named], "RI", " ") + "END_DB\n"
    return text


def citi(f, s, form="RI", segments=False):
    word = {"RI": "RI", "MA": "MAGANGLE", "DB": "DBANGLE"}[form]
    text = f"CITIFILE A.01.00\nNAME DATA\nVAR FREQ MAG {len(f)}\n"
    text += "".join(f"DATA S[{i},{j}] {word}\n" for i, j, _ in entries(s))
    if segments:
        text += f"SEG_LIST_BEGIN\nSEG {f[0]} {f[-1]} {len(f)}\nSEG_LIST_END\n"
    else:
        text += "VAR_LIST_BEGIN\n" + "".join(f"{x}\n" for x in f) + "VAR_LIST_END\n"
    for *_, column in entries(s):
        text += "BEGIN\n" + "".join(",".join(halves(x, form)) + "\n" for x in column) + "END\n"
    return text


def keysight(f, s, form="DB"):
    parts = {
        "DB": (" Log Mag(dB)", " Phase(°)"),
        "RI": ("(REAL)", "(IMAG)"),
        "MA": ("(MAG)", "(DEG)"),
    }
    names = [f"S{i}{j}{part}" for i, j, _ in entries(s) for part in parts[form]]
    data = rows(f, [column for *_, column in entries(s)], form, ",")
    return f"!CSV A.01.01\n!synthetic\n\nBEGIN CH1_DATA\nFreq(Hz),{','.join(names)}\n{data}END\n\n"
