"""Open a sweep in any known format. The content decides the format, not the name.

scikit-rf's reader is not used: it unpickles what it is given, and it misreads some ordinary
files in silence.
"""

from pathlib import Path

from rlgcfit._errors import InputError
from rlgcfit._files import printable, read_text
from rlgcfit._sweeps import citi, keysight, mdm, touchstone
from rlgcfit._sweeps.raw import Choice
from rlgcfit._sweeps.sweep import Sweep

# Each format by a word that a file of it must contain, and the line that confirms it.
# Touchstone has no signature, and takes what is left.
_FORMATS = (
    ("begin_", mdm.SIGNATURE, mdm.parse),
    ("citifile", citi.SIGNATURE, citi.parse),
    ("_data", keysight.SIGNATURE, keysight.parse),
)
_HEAD = 20_000  # characters in which to look for a signature


def read(path: Path, choice: Choice | None = None, shown_as: str | None = None) -> Sweep:
    """Read a sweep at the file's own impedance, or raise InputError with the line and cause."""
    try:
        text = read_text(path)
        if not text or text.isspace():
            raise InputError("is empty")
        head = text[:_HEAD].lower()
        parse = next(
            (
                parse
                for word, signature, parse in _FORMATS
                if word in head and signature.search(head)
            ),
            touchstone.parse,
        )
        return parse(text, path.name, choice or Choice()).to_sweep()
    except InputError as error:
        raise InputError(f"{printable(shown_as or str(path))}: {error}") from None
