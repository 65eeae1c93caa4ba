"""CSV that is the same bytes on every run, and whose text stays text in a spreadsheet."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import orjson

from rlgcfit._arrays import Real

if TYPE_CHECKING:
    import pandas as pd

DIGITS = 8
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?")


def as_text(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if not isinstance(value, str) or _NEGATIVE_NUMBER.fullmatch(value):
        return value
    formula = value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r"))
    return f"'{value}" if formula else value


def frame_to_csv(frame: "pd.DataFrame") -> str:
    guarded = frame.copy()
    for column in frame.select_dtypes(exclude="number"):
        guarded[column] = frame[column].map(as_text)
    return guarded.to_csv(index=False, float_format=f"%.{DIGITS}g", lineterminator="\n")


def header(columns: Sequence[str]) -> bytes:
    return ",".join(columns).encode() + b"\n"


def block(labels: Sequence[object], numbers: Real) -> bytes:
    """Rows of numbers that all begin with the same labels. NaN is left empty.

    pandas takes twenty times as long as orjson over the millions of numbers in these tables.
    """
    prefix = "".join(f"{_quoted(as_text(label))}," for label in labels).encode()
    text = orjson.dumps(_rounded(numbers), option=orjson.OPT_SERIALIZE_NUMPY)[2:-2]
    if not np.isfinite(numbers).all():
        text = text.replace(b"null", b"")
    return prefix + text.replace(b"],[", b"\n" + prefix) + b"\n"


def _rounded(numbers: Real) -> Real:
    """To DIGITS significant digits. orjson then prints no more than those."""
    with np.errstate(all="ignore"):
        decimals = (DIGITS - 1 - np.floor(np.log10(np.abs(numbers)))).clip(0, 22)
        scale = 10.0**decimals
        return np.ascontiguousarray(np.rint(numbers * scale) / scale)


def _quoted(label: object) -> str:
    text = "" if label is None else str(label)
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",\r\n]', text) else text
