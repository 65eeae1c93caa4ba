"""Touchstone 1 and 2."""

import math
import re
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from rlgcfit._arrays import Complex, Real
from rlgcfit._errors import InputError
from rlgcfit._physics.line import Z0
from rlgcfit._sweeps.numbers import Rows, line_number, parse_rows, to_complex, wrong_row
from rlgcfit._sweeps.raw import MAX_FREQUENCY, MAX_POINTS, Choice, Raw, check_ports
from rlgcfit._units import FREQUENCY_UNITS

_COMMENT = re.compile(r"![^\n]*")
_OPTION_LINE = re.compile(r'^[^\S\n]*"?#([^\n]*)', re.MULTILINE)
_KEYWORD = re.compile(r"\[([^\]\n]*)\]")
_INFORMATION = re.compile(r"(?is)\[begin information\].*?(?:\[end information\]|\Z)")
_DATA_LINE = re.compile(r'^[^\S\n]*"?[+-]?[.,]?\d', re.MULTILINE)
_DATA_ROW = re.compile(r"^[ \t]*[\d.][\d.eE+-]*(?:[ \t,;]+[\d.+-][\d.eE+-]*){2,}[ \t]*$", re.M)
_EXTENSION = re.compile(r"(?i)\.[syzgh](\d{1,6})p(?=\.|$)")
_NOISE_WIDTH = 5


@dataclass(frozen=True)
class _Options:
    unit: float = 1e9
    kind: str = "s"
    form: str = "ma"
    z0: tuple[float, ...] = (Z0,)


def parse(text: str, name: str, choice: Choice) -> Raw:
    if "!" in text:
        if "not renormalized" in text[:2000]:
            raise InputError("is not renormalized; export it again with a fixed port impedance")
        head, rest = _split_after_last(text, "!")
        text = _COMMENT.sub("", head) + rest
    extensions = _EXTENSION.findall(name)
    ports = check_ports(int(extensions[0])) if extensions else None
    if "[" in text and re.search(r"(?i)\[(version|number of ports|network data)\]", text):
        return _version_2(_INFORMATION.sub(lambda match: "\n" * match[0].count("\n"), text), ports)
    return _version_1(text, ports)


def _version_1(text: str, named_ports: int | None) -> Raw:
    text, options, header_end = _take_options(text)
    if early := _DATA_ROW.search(text, 0, header_end):
        raise InputError(f"line {line_number(text, early.start())}: data before the option line")
    data = _DATA_LINE.search(text, header_end)
    if not data:
        raise InputError("has no data rows")
    body = text[data.start() :]
    if ending := re.search(r"(?i)\n\s*\[?end\]?\s*\Z", body[-100:]):
        body = body[: -len(ending[0])] + "\n"
    rows = parse_rows(body, line_number(text, data.start()))
    ports = _count_ports(rows, named_ports)
    table = _records(_without_noise(rows) if ports == 2 else rows, 1 + 2 * ports**2)
    _check_last_number(body, rows)

    notes = () if options else ("has no option line, so is read as '# GHz S MA R 50'",)
    options = options or _Options()
    if notes and ((table[:, 0] * options.unit > MAX_FREQUENCY).any() or (table[:, 1::2] < 0).any()):
        raise InputError(
            "has no option line, and the default (GHz, magnitude and angle) gives impossible "
            "frequencies or magnitudes; add one, such as '# Hz S RI R 50'"
        )
    matrix = to_complex(table[:, 1::2], table[:, 2::2], options.form).reshape(-1, ports, ports)
    return Raw(
        table[:, 0] * options.unit,
        matrix.mT if ports == 2 else matrix,  # 2-ports alone are written column by column
        options.kind,
        _impedances(options.z0, ports, "the option line"),
        normalised=True,
        notes=notes,
    )


def _version_2(text: str, named_ports: int | None) -> Raw:
    text, options, _ = _take_options(text)
    if options is None:
        raise InputError("has no option line, which Touchstone 2 requires")
    sections = _Sections(text)
    if "mixed-mode order" in sections:
        raise sections.error("mixed-mode order", "is not supported; export single-ended data")
    ports = check_ports(sections.count("number of ports"))
    if named_ports not in (None, ports):
        raise sections.error("number of ports", f"is {ports} but the name says {named_ports}")
    z0 = _impedances(options.z0, ports, "the option line")
    if "reference" in sections:
        z0 = sections.rows("reference").values
        if z0.size != ports:
            raise sections.error("reference", f"lists {z0.size} values for {ports} ports")

    shape = sections.word("matrix format", ("full", "lower", "upper"), default="full")
    width = 1 + (2 * ports**2 if shape == "full" else ports * (ports + 1))
    rows = sections.rows("network data")
    table = _records(rows, width)
    if "end" not in sections:
        _check_last_number(text, rows)
    if len(table) != (declared := sections.count("number of frequencies")):
        cause = "is cut short: it has" if len(table) < declared else "has"
        raise InputError(
            f"line {rows.lines[-1]}: the data {cause} {len(table)} of the {declared} declared "
            "frequencies"
        )

    matrix = _unpack(to_complex(table[:, 1::2], table[:, 2::2], options.form), ports, shape)
    if ports == 2 and shape == "full":
        order = sections.word("two-port data order", ("12_21", "21_12"))
        matrix = matrix.mT if order == "21_12" else matrix
    return Raw(table[:, 0] * options.unit, matrix, options.kind, z0)


class _Sections(dict[str, tuple[int, str]]):
    """The line of each Touchstone 2 keyword, and the text that follows it."""

    def __init__(self, text: str) -> None:
        line = 1
        before, *parts = _KEYWORD.split(text)
        for keyword, content in zip(parts[0::2], parts[1::2], strict=True):
            line += before.count("\n")
            key = " ".join(keyword.lower().replace("_", " ").split())
            if key in self:
                raise InputError(f"line {line}: [{keyword}] appears twice")
            self[key], before = (line, content), content

    def __missing__(self, key: str) -> tuple[int, str]:
        raise InputError(f"has no [{key.title()}], which Touchstone 2 requires")

    def error(self, key: str, cause: str) -> InputError:
        return InputError(f"line {self[key][0]}: [{key.title()}] {cause}")

    def rows(self, key: str) -> Rows:
        line, content = self[key]
        return parse_rows(content, line)

    def count(self, key: str) -> int:
        values = self.rows(key).values
        if values.size != 1 or not 1 <= values[0] <= MAX_POINTS or values[0] % 1:
            raise self.error(key, f"must be a whole number from 1 to the limit of {MAX_POINTS}")
        return int(values[0])

    def word(self, key: str, allowed: tuple[str, ...], default: str | None = None) -> str:
        word = default if default and key not in self else self[key][1].strip().lower()
        if word not in allowed:
            raise self.error(key, f"must be one of {', '.join(allowed)}")
        return word


def _take_options(text: str) -> tuple[str, _Options | None, int]:
    """The text without its `#` lines, the options, and where the option line stood."""
    if "#" not in text:
        return text, None, 0
    head, rest = _split_after_last(text, "#")
    found: dict[_Options, int] = {}
    titles: list[int] = []
    for match in _OPTION_LINE.finditer(head):
        if options := _parse_options(match[1]):
            # A bare `#` beside a real option line is decoration.
            found.setdefault(options, match.start() if match[1].strip() else len(text))
        else:
            titles.append(match.start())
    real = [position for position in found.values() if position < len(text)]
    if len(real) > 1:
        raise InputError(f"line {line_number(text, real[1])}: a second, different option line")
    if titles and not real:
        line = text[titles[0] :].split("\n", 1)[0].strip()[:60]
        raise InputError(f"line {line_number(text, titles[0])}: {line!r} is not an option line")
    blanked = _OPTION_LINE.sub(lambda match: " " * len(match[0]), head) + rest
    return blanked, min(found, key=found.__getitem__, default=None), real[0] if real else 0


def _split_after_last(text: str, mark: str) -> tuple[str, str]:
    """At the end of the last line with the mark, which spares the data a search by pattern."""
    end = text.find("\n", text.rfind(mark))
    return (text, "") if end < 0 else (text[:end], text[end:])


@lru_cache(maxsize=16)
def _parse_options(line: str) -> _Options | None:
    line = re.sub(r"(?<=\d),(?=\d)", ".", line.lower())
    fields: dict[str, list[float | str]] = {"unit": [], "kind": [], "form": [], "z0": []}
    words = re.findall(r"[a-z]+|[+-]?[0-9]+\.?[0-9]*(?:e[+-]?[0-9]+)?|[^\s,;=\"]", line)
    for position, word in enumerate(words):
        if word in FREQUENCY_UNITS:
            fields["unit"].append(FREQUENCY_UNITS[word])
        elif word in ("s", "y", "z", "h", "g"):
            fields["kind"].append(word)
        elif word in ("ri", "ma", "db"):
            fields["form"].append(word)
        elif re.search("[0-9]", word) and "r" in words[:position]:
            fields["z0"].append(float(word))
        elif word not in ("r", "ohm", "ohms"):
            return None
    z0 = tuple(map(float, fields.pop("z0")))
    if any(len(values) > 1 for values in fields.values()) or ("r" in words and not z0):
        return None
    given = {field: values[0] for field, values in fields.items() if values}
    return replace(_Options(z0=z0 or (Z0,)), **given)  # type: ignore[arg-type]


def _impedances(values: tuple[float, ...], ports: int, source: str) -> Real:
    if len(values) not in (1, ports):
        raise InputError(f"{source} lists {len(values)} impedances for {ports} ports")
    return np.array(values)


def _count_ports(rows: Rows, named: int | None) -> int:
    """A record opens with a frequency and pairs, an odd count; its further lines hold pairs."""
    openings = np.flatnonzero(rows.counts % 2)
    width = int(rows.counts[: openings[1] if openings.size > 1 else None].sum())
    ports = math.isqrt(width // 2)
    fits = ports > 0 and width == 1 + 2 * ports**2
    if named is None and not fits:
        raise InputError(f"line {rows.lines[0]}: rows of {width} numbers are no Touchstone data")
    if named is not None and fits and ports != named and openings.size > 1:
        raise InputError(
            f"line {rows.lines[0]}: the rows hold {ports}-port data but the name says {named} ports"
        )
    return named or check_ports(ports)


def _without_noise(rows: Rows) -> Rows:
    """Drop a 2-port's noise block: closing rows of five that go back in frequency."""
    network = np.flatnonzero(rows.counts != _NOISE_WIDTH)
    if not network.size or network[-1] == rows.counts.size - 1:
        return rows
    lines = network[-1] + 1
    size = rows.counts[:lines].sum()
    if size % 9 or not rows.values[size] <= np.fmax.reduce(rows.values[:size:9]):
        return rows
    return Rows(rows.values[:size], rows.counts[:lines], rows.lines[:lines])


def _records(rows: Rows, width: int) -> Real:
    """One row for each frequency. A record may wrap, but must begin on a line of its own."""
    if not rows.values.size:
        raise InputError("has no data rows")
    records = rows.values.size // width
    if records and rows.values.size % width == rows.counts.size % records == 0:
        shapes = rows.counts.reshape(records, -1)
        if (shapes == shapes[0]).all():  # as in every file that an instrument wrote
            return rows.values.reshape(-1, width)
    line_ends = np.cumsum(rows.counts)
    record_ends = np.arange(width, rows.values.size + width, width)
    closing = np.searchsorted(line_ends, record_ends).clip(max=line_ends.size - 1)
    for record in np.flatnonzero(line_ends[closing] != record_ends)[:1]:
        first = closing[record - 1] + 1 if record else 0
        next_opening = np.flatnonzero(rows.counts[first + 1 :] % 2)
        end = first + 1 + next_opening[0] if next_opening.size else rows.counts.size
        count = rows.counts[first:end].sum()
        raise wrong_row(rows.lines[first], count, width, last=end == rows.counts.size)
    # With a whole line lost or doubled the total can still come out right, but the shape not.
    opens = rows.counts % 2 == 1
    if np.count_nonzero(opens[: closing[0] + 1]) == 1:
        for line in np.setxor1d(np.flatnonzero(opens), np.append(0, closing[:-1] + 1), True)[:1]:
            raise InputError(f"line {rows.lines[line]}: a line is missing or doubled near here")
    return rows.values.reshape(-1, width)


def _check_last_number(text: str, rows: Rows) -> None:
    """Refuse a file that ends inside a number, which shows if its numbers have a fixed shape."""
    if text[-1].isspace():
        return
    *above, last = (line.split()[-1] for line in text[-4000:].split("\n") if line.split())
    shapes = {_shape(word) for word in above[1:][-8:]}
    if len(above) > 3 and len(shapes) == 1 and _shape(last) < shapes.pop():
        raise InputError(f"line {rows.lines[-1]}: the file is cut short inside its last number")


def _shape(word: str) -> int:
    """The count of characters from the last decimal mark on."""
    return len(word) - max(word.rfind("."), word.rfind(",")) if re.search("[.,]", word) else 0


def _unpack(values: Complex, ports: int, shape: str) -> Complex:
    if shape == "full":
        return values.reshape(-1, ports, ports)
    rows, columns = np.tril_indices(ports) if shape == "lower" else np.triu_indices(ports)
    matrix = np.empty((len(values), ports, ports), complex)
    matrix[:, rows, columns] = matrix[:, columns, rows] = values
    return matrix
