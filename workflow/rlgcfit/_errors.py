"""The one error that users are meant to see."""


class InputError(ValueError):
    """A file, a setting or a call that cannot be used. The message names it and the cause."""

    __module__ = "rlgcfit"
