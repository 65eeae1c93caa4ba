"""Pages as single files, and the figures that go both into them and beside them."""

import base64
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from urllib.parse import quote

import jinja2
from matplotlib.figure import Figure

from rlgcfit._quantities import QUANTITIES
from rlgcfit._reporting import words
from rlgcfit._reporting.figures import style


@dataclass
class Gallery:
    formats: Sequence[str]
    files: dict[str, bytes] = field(default_factory=dict)
    _stems: set[str] = field(default_factory=set)

    def add(self, structure: str, name: str, figure: Figure) -> str:
        """Keep the figure as files, and return it as the address of an image."""
        stem = re.sub(r"[^\w-]+", "_", f"{structure[:40]}_{name}").lstrip("_-")
        while stem.casefold() in self._stems:
            stem += "_"
        self._stems.add(stem.casefold())
        svg = style.render(figure, "svg")
        for form in self.formats:
            self.files[f"figures/{stem}.{form}"] = (
                svg if form == "svg" else style.render(figure, form)
            )
        return _address(svg)


def embedded(figure: Figure) -> str:
    """For a figure that is of use only in its page."""
    return _address(style.render(figure, "svg"))


def _address(svg: bytes) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()


def render(template: str, **context: object) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("rlgcfit._reporting"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        number=words.number,
        pm=words.with_uncertainty,
        percent=words.percent,
        plural=words.plural,
        quote=quote,
    )
    return environment.get_template(template).render(QUANTITIES=QUANTITIES, **context)
