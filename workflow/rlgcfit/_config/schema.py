"""What `config.yaml` may say. Values are held in SI, and dumped with their units."""

import difflib
import math
import re
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    GetPydanticSchema,
    model_validator,
)
from pydantic_core import core_schema

from rlgcfit import _units as units
from rlgcfit._arrays import Real
from rlgcfit._config import coefficients
from rlgcfit._config.patterns import Pattern
from rlgcfit._deembed import PAD_METHODS
from rlgcfit._physics.dispersion import LAWS, Law
from rlgcfit._physics.line import Line
from rlgcfit._physics.structures import TOPOLOGIES, Topology
from rlgcfit._sweeps.raw import Choice


class BadKey(ValueError):
    """A fault that lies in one key below the section being checked."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(cause)
        self.key = key


def suggest(word: str, known: Iterable[str]) -> str:
    names = {name.lower(): name for name in known}
    close = difflib.get_close_matches(word.lower(), names, n=1, cutoff=0.7)
    return f"did you mean {names[close[0]]}?" if close else f"use {', '.join(names.values())}"


def _measure(dimension: units.Dimension, *, zero: bool = False) -> GetPydanticSchema:
    """Marks a float that is typed with a unit."""
    schema = core_schema.no_info_plain_validator_function(
        lambda text: dimension.parse_size(text, zero=zero),
        serialization=core_schema.plain_serializer_function_ser_schema(
            lambda value: dimension.format(value)
        ),
    )
    return GetPydanticSchema(lambda *_: schema)


def _one_of(known: Iterable[str]) -> AfterValidator:
    def check(word: str) -> str:
        if word.lower() not in known:
            raise ValueError(f"{word!r} is not known; {suggest(word, known)}")
        return word.lower()

    return AfterValidator(check)


def _pattern(text: str) -> str:
    Pattern.parse(text)
    return text


Length = Annotated[float, _measure(units.LENGTH)]
Frequency = Annotated[float, _measure(units.FREQUENCY)]
BandEdge = Annotated[float, _measure(units.FREQUENCY, zero=True)]
Capacitance = Annotated[float, _measure(units.C_PER_LENGTH)]
Conductance = Annotated[float, _measure(units.G_PER_LENGTH, zero=True)]
Percentage = Annotated[float, _measure(units.PERCENTAGE)]
Files = Annotated[str, AfterValidator(_pattern)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @classmethod
    def expand(cls, value: object) -> object:
        """The mapping for which a single value is short, in sections that have a short form."""
        return value

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: object) -> object:
        if not isinstance(data, dict | cls):
            data = cls.expand(data)
        if not isinstance(data, dict):
            return data
        for key in (key for key in data if key not in cls.model_fields):
            if cls is Structure and key in Deembed.model_fields:
                raise BadKey(key, "unknown key here; it belongs under deembed")
            raise BadKey(str(key), f"unknown key; {suggest(str(key), cls.model_fields)}")
        return {key: value for key, value in data.items() if value is not None}


class Arms(Section):
    a: Length
    b: Length

    @classmethod
    def expand(cls, value: object) -> object:
        units.LENGTH.parse_size(value)  # so that a fault is named by the key as typed
        return {"a": value, "b": value}


class Deembed(Section):
    method: Annotated[str, _one_of(PAD_METHODS)]
    open: Files | None = None
    short: Files | None = None
    thru: Files | None = None
    capacitance: Capacitance | None = None
    conductance: Conductance | None = None
    pads: Literal["shunt"] | None = None

    @classmethod
    def expand(cls, value: object) -> object:
        return {"method": value}

    @property
    def dummies(self) -> dict[str, str]:
        """The pattern of each dummy that the method uses."""
        return {role: getattr(self, role) for role in PAD_METHODS[self.method].dummies}

    @property
    def patterns(self) -> dict[str, str]:
        """And of each that is named at all: a spare dummy is still no die."""
        named = {"open": self.open, "short": self.short, "thru": self.thru}
        return {role: pattern for role, pattern in named.items() if pattern}

    @model_validator(mode="after")
    def _check(self) -> Self:
        for role, pattern in self.dummies.items():
            if pattern is None:
                raise BadKey(role, f"is required by the method {self.method}")
        for key in ("capacitance", "conductance", "pads"):
            if getattr(self, key) is not None and self.method != "multiline":
                raise BadKey(key, "applies to the method multiline only")
        if self.capacitance and self.pads:
            raise BadKey("pads", "and capacitance each give Z; choose one of them")
        if self.conductance is not None and not self.capacitance:
            raise BadKey("conductance", "needs capacitance beside it")
        return self


class Tolerance(Section):
    default: Percentage = 0.1
    R: Percentage | None = None
    L: Percentage | None = None
    G: Percentage | None = None
    C: Percentage | None = None
    alpha: Percentage | None = None
    beta: Percentage | None = None
    Z: Percentage | None = None

    @classmethod
    def expand(cls, value: object) -> object:
        units.PERCENTAGE.parse_size(value)  # so that a fault is named by the key as typed
        return {"default": value}

    def of(self, quantity: str) -> float:
        return float(getattr(self, quantity) or self.default)


class Reference(Section):
    R: Annotated[float, _measure(units.R_PER_LENGTH, zero=True)]
    L: Annotated[float, _measure(units.L_PER_LENGTH)]
    G: Conductance
    C: Capacitance
    tolerance: Tolerance = Tolerance.model_construct()

    def line(self, frequency: Real) -> Line:
        return Line.from_rlgc(frequency, self.R, self.L, self.G, self.C)


class Constraint(Section):
    """A coefficient's fixed value or bounds, as typed: the unit depends on the coefficient."""

    model_config = ConfigDict(coerce_numbers_to_str=True)
    value: str | None = None
    min: str | None = None
    max: str | None = None

    @classmethod
    def expand(cls, value: object) -> object:
        return {"value": value}


class Structure(Section):
    model: Annotated[str, _one_of(TOPOLOGIES)]
    files: Files
    length: Arms | None = None
    length_uncertainty: Annotated[float, _measure(units.LENGTH, zero=True)] = 0.0
    ports: tuple[Annotated[int, Field(ge=1)], ...] | None = None
    block: Annotated[int, Field(ge=1)] | None = None
    dataset: str | None = None
    deembed: Deembed = Deembed.model_construct(method="none")
    line_model: Annotated[str, _one_of(("constant", "dispersive"))] = "constant"
    substrate: bool = False
    separate_lines: bool = False
    inverter: Annotated[str, _one_of(("ideal", "fitted"))] = "ideal"
    parameters: dict[str, Constraint] = {}
    band: tuple[BandEdge, BandEdge] | None = None
    report_at: Frequency | None = None
    direct_inversion: bool = False
    reference: Reference | None = None

    @property
    def topology(self) -> Topology:
        return TOPOLOGIES[self.model]

    @property
    def file_ports(self) -> tuple[int, ...]:
        return self.ports or tuple(range(1, self.topology.ports + 1))

    @property
    def choice(self) -> Choice:
        return Choice(self.block, self.dataset)

    @property
    def law(self) -> Law:
        return LAWS["substrate" if self.substrate else self.line_model]

    @property
    def multiline(self) -> bool:
        return self.deembed.method == "multiline"

    @property
    def feeds(self) -> bool:
        return self.deembed.method == "port_extension"

    @property
    def invertible(self) -> bool:
        """Whether S gives γ and Z in closed form: all arms are one line of one length."""
        equal = self.length is not None and self.length.a == self.length.b
        return equal and not self.separate_lines and self.inverter == "ideal"

    @property
    def lines(self) -> dict[str, str]:
        """Each reported line, and the suffix of its coefficients' names."""
        return {"a": "_a", "b": "_b"} if self.separate_lines else {"a": ""}

    @cached_property
    def limits(self) -> dict[str, tuple[float, float]]:
        """The range of each of the model's coefficients; a fixed one has both ends equal."""
        names = [name + suffix for suffix in self.lines.values() for name in self.law.coefficients]
        names += coefficients.INVERTER if self.inverter == "fitted" else ()
        ports = range(1, self.topology.ports + 1)
        names += [f"{name}_{port}" for name in coefficients.FEED for port in ports if self.feeds]
        known = dict.fromkeys([*names, *map(coefficients.family, names)])
        for key in sorted(self.parameters.keys() - known):
            raise BadKey(f"parameters.{key}", f"is not in this model; {suggest(key, known)}")
        return {name: self._limits_of(name) for name in names}

    def _limits_of(self, name: str) -> tuple[float, float]:
        key = name if name in self.parameters else coefficients.family(name)
        # A feed may be negative, as after too much port extension in the VNA.
        floor = -math.inf if coefficients.family(name) in coefficients.FEED else 0.0
        if key not in self.parameters:
            return floor, math.inf
        given, parse = self.parameters[key], coefficients.dimension(name).parse
        try:
            if given.value and (given.min or given.max):
                raise ValueError("give a value, or min and max, but not both")
            least, most = given.value or given.min, given.value or given.max
            low, high = parse(least) if least else floor, parse(most) if most else math.inf
            if low > high:
                raise ValueError(f"leaves no room: max is below {least or 'zero'}")
            if coefficients.family(name) in ("L", "C", "C_0", "f_sub") and high <= 0:
                raise ValueError("must be more than zero")
        except ValueError as error:
            raise BadKey(f"parameters.{key}", str(error)) from None
        return low, high

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key, cause in self._conflicts():
            raise BadKey(key, cause)
        return self

    def _conflicts(self) -> Iterator[tuple[str, str]]:
        topology, fields = self.topology, Pattern.parse(self.files).fields
        ring = topology.ports > 2
        if ring and (why := PAD_METHODS[self.deembed.method].only_two_ports):
            yield "deembed.method", f"{self.deembed.method} cannot serve a 4-port: {why}"
        if self.multiline:
            yield from self._multiline_conflicts(fields)
        elif "length_um" in fields:
            yield "files", "{length_um} needs deembed: {method: multiline}"
        elif self.length is None:
            yield "length", "is required"
        elif not ring and self.length.a != self.length.b:
            yield "length", "a line has one length"
        elif all(low == high for low, high in self.limits.values()):
            yield "parameters", "leaves nothing to fit"
        if self.ports and not len(self.ports) == len(set(self.ports)) == topology.ports:
            yield "ports", f"must list {topology.ports} different ports"
        if self.band and self.band[0] >= self.band[1]:
            yield "band", "must go from the lower frequency to the higher"
        if self.substrate and self.line_model != "dispersive":
            yield "substrate", "needs line_model: dispersive"
        if self.separate_lines and not ring:
            yield "separate_lines", "applies to rings only"
        if self.inverter == "fitted" and not topology.has_inverter:
            yield "inverter", f"the model {self.model} has no inverter"
        if self.direct_inversion and not (self.invertible or self.multiline):
            yield "direct_inversion", "needs equal arms of one line, and an ideal inverter"
        for role, pattern in self.deembed.dummies.items():
            for field in sorted(Pattern.parse(pattern).fields - fields - {"ports"}):
                yield f"deembed.{role}", f"uses {{{field}}}, which files does not"

    def _multiline_conflicts(self, fields: frozenset[str]) -> Iterator[tuple[str, str]]:
        if "length_um" not in fields or "ports" in fields:
            yield "files", "multiline needs {length_um} in the pattern, and no {ports}"
        if self.length:
            yield "length", "multiline takes its lengths from {length_um}; remove this key"
        if self.parameters:
            yield "parameters", "multiline reports γ as measured, so has none to fix or bound"


class Diagnosis(Section):
    """The thresholds beyond which a die is not `ok`. Good measured data pass these defaults."""

    max_rms_residual: Positive = 0.05
    max_relative_residual: Positive = 0.4
    max_port_residual: Positive = 0.05
    max_singular_value: Positive = 1.1
    max_non_reciprocity: Positive = 0.12
    max_pair_difference: Positive = 0.15
    min_transmission: Positive = 0.05
    min_dummy_difference: Positive = 0.02
    min_die_difference: Annotated[float, Field(ge=0, allow_inf_nan=False)] = 1e-5
    glitch_ratio: Positive = 6.0
    min_glitch: Positive = 0.02
    max_glitch_fraction: Positive = 0.1
    eps_eff: tuple[Positive, Positive] = (0.8, 2000.0)


class Config(Section):
    structures: Annotated[dict[str, Structure], Field(min_length=1)]
    diagnosis: Diagnosis = Diagnosis.model_construct()
    figure_formats: tuple[Literal["png", "svg", "pdf"], ...] = ("png", "svg")
    batch_size: Annotated[int, Field(ge=1)] | None = None
    database: Annotated[str, Field(min_length=1)] = "parameters.sqlite"

    @property
    def public_database(self) -> str:
        """Its path or URL, without any password."""
        return without_password(self.database)


def without_password(url: str) -> str:
    url = re.sub(r"(?s)(://[^:/]*):.*@", r"\1@", url)
    return re.sub(r"(?i)(?<=[?&])(\w*password|pwd)=[^&]*&?", "", url).rstrip("?&")
