"""The quick way through a block of numbers.

Most files spell their numbers as JSON does. With commas put between them they are a JSON array,
which orjson reads exactly, and three times as fast as NumPy reads text.
"""

import re
import struct

import numpy as np
import orjson

from rlgcfit._arrays import Index, Real

_PLUS = re.compile(rb"\+(?<![0-9.eE+-]\+)(?=[0-9])")


def scan(text: str) -> tuple[Index, Real | None]:
    """How many words each line has; and their values, if all are such numbers between blanks."""
    # The closing 0 gives the last comma something to stand before.
    array = bytearray().join((b"[ ", text.encode(errors="replace"), b"\n0]"))
    characters = np.frombuffer(array, np.uint8)[1:-2]
    blank = characters <= ord(" ")
    word_ends = (blank[1:] > blank[:-1]).view(np.uint8)
    (controls,) = (characters < ord(" ")).nonzero()
    breaks = controls[characters[controls] == ord("\n")]
    counts = np.add.reduceat(word_ends, np.append(0, breaks[:-1]), dtype=np.uint32).astype(np.intp)

    tabs = np.count_nonzero(characters[controls] == ord("\t"))
    # Any other control character would be overwritten, and JSON would take `true` for 1.
    if breaks.size + tabs < controls.size or characters.max() > ord("e") or "," in text:
        return counts, None
    after = characters[1:]  # of which the blank after each word becomes a comma
    np.maximum(after, word_ends * ord(","), out=after)
    values = _numbers(array, int(counts.sum()) + 1)
    return counts, None if values is None else values[:-1].copy()


def _numbers(array: bytearray, count: int) -> Real | None:
    """None unless the array holds just so many numbers, and nothing else."""
    try:
        try:
            items = orjson.loads(array)
        except orjson.JSONDecodeError:  # JSON has no plus before a number
            items = orjson.loads(_PLUS.sub(b" ", array))
        return np.frombuffer(struct.Struct(f"{count}d").pack(*items))
    except (orjson.JSONDecodeError, struct.error):
        return None
