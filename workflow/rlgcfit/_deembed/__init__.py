"""Pad removal: one method a file. Each builds `Pads` from its dummies' S-parameters at 50 Ω."""

from collections.abc import Callable
from dataclasses import dataclass

from rlgcfit._deembed import open as open_only
from rlgcfit._deembed import open_short, short_open, thru
from rlgcfit._deembed.pads import Pads


@dataclass(frozen=True)
class PadMethod:
    dummies: tuple[str, ...] = ()  # the config keys that name its files, and `build`'s arguments
    build: Callable[..., Pads] | None = None
    only_two_ports: str = ""  # why, if so


PAD_METHODS = {
    "none": PadMethod(),
    "open": PadMethod(("open",), open_only.build),
    "open_short": PadMethod(("open", "short"), open_short.build),
    "short_open": PadMethod(("open", "short"), short_open.build),
    "thru": PadMethod(
        ("thru",),
        thru.build,
        only_two_ports="it halves a thru between two ports, and a ring's four pads and their "
        "coupling do not follow from that",
    ),
    "port_extension": PadMethod(),  # the feeds are part of the fitted model
    "multiline": PadMethod(only_two_ports="it compares plain lines of several lengths"),
}
