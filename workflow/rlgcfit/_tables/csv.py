"""CSV that is the same bytes on every run, and whose text stays text in a spreadsheet."""

import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import orjson

from rlgcfit._arrays import Real

DIGITS = 8
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?")


def as_text(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if not isinstance(value, str) or _NEGATIVE_NUMBER.fullmatch(value):
        return value
    formula = value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r"))
    return f"'{value}" if formula else value


def table(rows: Sequence[Mapping[str, object]], columns: Sequence[str]) -> str:
    import pandas as pd

    # Changing a frame column by column would take longer than writing it.
    cells = [_cells([row.get(column) for row in rows]) for column in columns]
    frame = pd.DataFrame(np.array(cells, object).T, dtype=object)
    names = [str(as_text(column)) for column in columns]
    # Rows end in CR LF only so that the writer quotes a bare CR too, which would start a new row.
    text = frame.to_csv(index=False, header=names, lineterminator="\r\n")
    return text.replace("\r\n", "\n")


def text_table(columns: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    return "".join(
        ",".join(_quoted(as_text(cell)) for cell in row) + "\n" for row in (columns, *rows)
    )


def header(columns: Sequence[str]) -> bytes:
    return ",".join(columns).encode() + b"\n"


def block(labels: Iterable[object], numbers: Real, after: Iterable[object] = ()) -> bytes:
    """Rows of numbers that all begin, and end, with the same labels. NaN is left empty.

    pandas takes twenty times as long as orjson over the millions of numbers in these tables.
    As single precision they print with seven or eight digits, and need no rounding.
    """
    prefix = ",".join(_quoted(as_text(label)) for label in labels).encode()
    ending = "".join(f",{_quoted(as_text(label))}" for label in after).encode() + b"\n"
    single = numbers.astype(np.float32, order="C")
    # From [[1,2],[3,4]] to 1,2],3,4. One character is found five times as fast as several.
    text = orjson.dumps(single, option=orjson.OPT_SERIALIZE_NUMPY)[:-2].replace(b"[", b"")
    if b"n" in text:
        text = text.replace(b"null", b"")
    return b"".join((prefix, b",", text.replace(b"]", ending + prefix), ending))


def _cells(values: list[object]) -> list[object]:
    if any(issubclass(kind, float) for kind in set(map(type, values))):
        rounded: list[object] = _rounded(np.array(values, float)).tolist()
        return rounded
    texts = {value: as_text(value) for value in set(values)}
    return [texts[value] for value in values]


def _rounded(numbers: Real) -> Real:
    """To DIGITS significant digits."""
    with np.errstate(all="ignore"):
        decimals = (DIGITS - 1 - np.floor(np.log10(np.abs(numbers)))).clip(0, 22)
        scale = 10.0**decimals
        return np.asarray(np.rint(numbers * scale) / scale)


def _quoted(label: object) -> str:
    text = "" if label is None else str(label)
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",\r\n]', text) else text
