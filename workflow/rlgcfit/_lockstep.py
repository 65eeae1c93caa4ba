"""Array work for many dies at once, from code that is written for one.

On one die's small arrays, calling NumPy costs more than the arithmetic. So `in_step` takes a group
of dies through their work side by side, each in a greenlet: a call stack that can be set aside.
A die that calls a `stacked` function waits there until the others have come as far. The function
then runs once, on all their arrays, and each die goes on with its own part of the answer.

Only one die runs at any moment. The turn passes only at a `stacked` function, unless `alone`.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial, wraps
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
from greenlet import getcurrent, greenlet

T = TypeVar("T")
R = TypeVar("R")
F = TypeVar("F", bound=Callable[..., Any])

_MOST_DIES = 32
# Of a group's sweeps together, which bounds its memory. It also keeps a complex array of die ×
# frequency below 256 kB, from where NumPy may exchange a product's factors and change its last bit.
_MOST_POINTS = 16_000

_driver: ContextVar[greenlet | None] = ContextVar("driver", default=None)  # each greenlet's own


class _Call(NamedTuple):
    function: Callable[..., Any]
    arrays: Sequence[np.ndarray]
    shared: dict[str, Hashable]

    @property
    def kind(self) -> Hashable:
        """Calls of one kind can be stacked."""
        shapes = [(array.shape, array.dtype) for array in self.arrays]
        return self.function, *shapes, *self.shared.items()


def stacked(function: F) -> F:
    """For a function that gives an array, or a tuple of them, and has no other effect.

    It is called with one die's arrays or numbers, and gets them with a first axis for the dies.
    Its keywords are the same for all those dies, and come as they are. It must keep the dies apart,
    and do the same arithmetic however many there are, since results may not depend on the batch.
    """

    @wraps(function)
    def for_one_die(*arrays: Any, **shared: Hashable) -> Any:
        call, driver = _Call(function, list(map(np.asarray, arrays)), shared), _driver.get()
        answer = driver.switch(call) if driver is not None else None
        return _together([call])[0] if answer is None else answer

    return cast(F, for_one_die)


def in_step(work: Callable[[T], R], dies: Iterable[T], points: Callable[[T], int]) -> Iterator[R]:
    """As `map(work, dies)`. `points` gives the length of a die's sweep."""
    group: list[T] = []
    total = 0
    for die in dies:
        total += (size := points(die))
        if group and (total > _MOST_POINTS or len(group) == _MOST_DIES):
            yield from _drive(work, group)
            group, total = [], size
        group.append(die)
    yield from _drive(work, group)


@contextmanager
def alone() -> Iterator[None]:
    """Let no other die run meanwhile: for code that changes something which the dies share."""
    token = _driver.set(None)
    try:
        yield
    finally:
        _driver.reset(token)


def _drive(work: Callable[[T], R], group: Sequence[T]) -> list[R]:
    driver, results = getcurrent(), {}

    def run(index: int, _: None) -> None:
        _driver.set(driver)
        results[index] = work(group[index])

    answers = {greenlet(partial(run, index)): None for index in range(len(group))}
    while answers:
        waiting: dict[Hashable, dict[greenlet, _Call]] = {}
        for die, answer in answers.items():
            call = die.switch(answer)
            if not die.dead:
                waiting.setdefault(call.kind, {})[die] = call
        answers = {}
        for calls in waiting.values():
            # If one die's data spoil the call, each gets no answer and makes its own.
            answers |= dict.fromkeys(calls)
            with suppress(Exception):
                answers |= zip(calls, _together(list(calls.values())), strict=True)
    return [results[index] for index in range(len(group))]


def _together(calls: Sequence[_Call]) -> list[Any]:
    """Each call's answer."""
    function, _, shared = calls[0]
    stacks = map(np.array, zip(*(call.arrays for call in calls), strict=True))
    with np.errstate(all="ignore"):
        answer = function(*stacks, **shared)
    return list(zip(*answer, strict=True) if isinstance(answer, tuple) else answer)
