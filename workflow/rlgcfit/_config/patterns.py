"""File patterns such as `coupler_x{x}_y{y}.s4p`."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cache
from typing import Self

_FIELDS = {
    "x": r"[+-]?[0-9]{1,9}",
    "y": r"[+-]?[0-9]{1,9}",
    "die": r"[^/]+?",
    "ports": r"[1-9]{2}",
    "length_um": r"[0-9]{1,9}(?:\.[0-9]{1,9})?",
}
DIE_FIELDS = ("die", "x", "y")
# Windows hides extensions, so people save `die.s4p.txt` and `die.s4p.s4p` without knowing.
_DOUBLED_EXTENSION = r"(?:\.txt|\.s[0-9]p)?"


@dataclass(frozen=True)
class Pattern:
    fields: frozenset[str]
    parents: int  # how many folders it climbs, as `../open.s4p` does
    folders: int  # and how many it then descends
    regex: re.Pattern[str]

    @classmethod
    @cache
    def parse(cls, text: str) -> Self:
        """Raises ValueError with the cause."""
        text = re.sub(r"^(\./)+", "", unicodedata.normalize("NFC", text).replace("\\", "/"))
        if not text.strip() or re.match(r"/|[A-Za-z]:/", text):
            raise ValueError("must be a file name relative to the wafer's folder")
        fields: set[str] = set()
        regex = ""
        for position, part in enumerate(re.split(r"\{([^{}]*)\}", text)):
            if position % 2 == 0:
                regex += "[^/]*".join(map(re.escape, re.split(r"\*+", part)))
            elif part not in _FIELDS:
                known = ", ".join(f"{{{field}}}" for field in _FIELDS)
                raise ValueError(f"has the unknown field {{{part}}}; the fields are {known}")
            else:
                regex += f"(?P={part})" if part in fields else f"(?P<{part}>{_FIELDS[part]})"
                fields.add(part)
        compiled = re.compile(regex + _DOUBLED_EXTENSION, re.IGNORECASE)
        parents = (len(text) - len(re.sub(r"^(\.\./)+", "", text))) // 3
        return cls(frozenset(fields), parents, text.count("/") - parents, compiled)

    def match(self, path: str) -> dict[str, str] | None:
        match = self.regex.fullmatch(unicodedata.normalize("NFC", path))
        return match.groupdict() if match else None
