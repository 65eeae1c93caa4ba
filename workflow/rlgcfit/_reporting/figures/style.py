"""One look for all figures, and files that are the same bytes every time."""

import io
import logging
import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib as mpl
import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rlgcfit._errors import InputError
from rlgcfit._files import write

# Okabe and Ito's colours, which stay apart under each kind of colour blindness.
BLUE, VERMILION, GREEN, PURPLE, ORANGE = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00"
SERIES = (BLUE, VERMILION, GREEN, PURPLE)
INK, GREY, PALE = "#222222", "#888888", "#e9f0f5"
FREQUENCY = "Frequency (GHz)"
MOST_POINTS = 600  # of one curve

_UNDATED: dict[str, dict[str, Any]] = {
    "svg": {"Date": None, "Creator": None, "Format": None, "Type": None},
    "pdf": {"CreationDate": None},
    "png": {},
}
_SETTINGS = {
    "font.size": 8.5,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "text.parse_math": False,  # a $ in a user's name is a dollar
    "svg.fonttype": "none",
    "svg.hashsalt": "rlgcfit",
    "pdf.fonttype": 42,
    "savefig.dpi": 150,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.edgecolor": GREY,
    "axes.formatter.useoffset": False,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 9,
    "axes.titley": 1.0,
    "axes.titlelocation": "left",
    "axes.xmargin": 0.02,
    "grid.color": "#dcdcdc",
    "grid.linewidth": 0.5,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "xtick.bottom": False,
    "ytick.left": False,
}


@contextmanager
def applied() -> Iterator[None]:
    """Whatever the user's matplotlibrc says."""
    logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)
    with mpl.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


@dataclass(frozen=True)
class Grid:
    """Panels at fixed places, in inches: an automatic layout takes as long again as the drawing."""

    rows: int
    columns: int
    width: float = 10.0
    height: float = 1.75  # of a panel
    left: float = 0.72
    right: float = 0.12
    above: float = 0.25
    below: float = 0.45
    heading: float = 0.3  # for the title and the legend

    @property
    def size(self) -> tuple[float, float]:
        return self.width, self.heading + self.rows * (self.above + self.height + self.below)

    def box(self, index: int) -> tuple[float, float, float, float]:
        """A panel's left, bottom, width and height, as fractions of the figure."""
        (width, height), (row, column) = self.size, divmod(index, self.columns)
        pitch = width / self.columns
        bottom = (self.rows - 1 - row) * (self.above + self.height + self.below) + self.below
        inner = pitch - self.left - self.right
        return (
            (column * pitch + self.left) / width,
            bottom / height,
            inner / width,
            self.height / height,
        )

    def figure(self, title: str) -> Figure:
        figure = Figure(figsize=self.size)
        figure.text(0.008, 1 - 0.2 / self.size[1], plain(title), weight="bold", size=9.5)
        return figure

    def panel(self, figure: Figure, index: int, x: str = "", y: str = "", title: str = "") -> Axes:
        box = self.box(index)
        axes = figure.add_axes(box)
        axes.set(xlabel=x, ylabel=y, title=plain(title))
        axes.xaxis.set_label_coords(0.5, -0.25 / self.height)
        axes.yaxis.set_label_coords(-(self.left - 0.2) / (box[2] * self.width), 0.5)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
        return axes


def legend(figure: Figure, panels: Sequence[Axes] = ()) -> None:
    """Of every labelled thing in the figure, or in the given panels, once."""
    entries: dict[str, Artist] = {}
    for axes in panels or figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    if entries:
        figure.legend(
            entries.values(),
            entries,
            loc="upper right",
            ncols=len(entries),
            borderaxespad=0.3,
            columnspacing=1.2,
            handlelength=1.6,
        )


def at_least(axes: Axes, span: float) -> None:
    """Keep a flat curve's rounding errors from filling the panel."""
    low, high = axes.get_ylim()
    if high - low < span:
        axes.set_ylim((low + high - span) / 2, (low + high + span) / 2)


def plain(text: str, most: int = 60) -> str:
    """Users' text, short enough to fit, and without the control characters that SVG forbids."""
    text = "".join(" " if unicodedata.category(c) in ("Cc", "Cn") else c for c in text)
    return text if len(text) <= most else f"…{text[1 - most :]}"


def render(figure: Figure, form: str) -> bytes:
    stream = io.BytesIO()
    quick: dict[str, Any] = {"pil_kwargs": {"compress_level": 3}} if form == "png" else {}
    figure.savefig(stream, format=form, metadata=_UNDATED[form], **quick)
    return stream.getvalue()


def save(figure: Figure, path: Path) -> None:
    form = path.suffix[1:].lower()
    if form not in _UNDATED:
        raise InputError(f"{path}: a plot's name must end in .png, .svg or .pdf")
    try:
        write(path, render(figure, form))
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
