"""Numbers as people read them."""

import math


def number(value: float | None, digits: int = 4) -> str:
    if value is None:
        return "–"
    return f"{value:#.{digits}g}".rstrip(".") if abs(value) < 10**digits else f"{value:.0f}"


def with_uncertainty(value: float | None, u: float | None) -> str:
    """Two digits of the uncertainty, and the value to the same place, but to six digits at most."""
    if value is None or not u or not math.isfinite(u):
        return number(value)
    places = min(1 - _exponent(u), 5 - _exponent(max(abs(value), u)))
    places = max(places, 0)
    return f"{value:.{places}f} ± {max(u, 10**-places):.{places}f}"


def percent(value: float | None) -> str:
    return "–" if value is None else f"{value:+z.2f} %"


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _exponent(value: float) -> int:
    return math.floor(math.log10(value))
