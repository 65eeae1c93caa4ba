"""A setup's derivatives by its coefficients, for any structure and any parts."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from rlgcfit._arrays import Complex, Real
from rlgcfit._physics.line import Line
from rlgcfit._setup.coefficient import Trials, Values
from rlgcfit._setup.laws import Slope
from rlgcfit._setup.setup import Lines, Setup

_STEP = 1e-7  # of a coefficient's scale, or of a line's series impedance or shunt admittance
_AT_ONCE = 4000  # trials × frequencies

# Something that follows from the setup, as frequency × feature, with any trials before that.
Observe = Callable[[Trials, Lines], Complex]


def by_differences(
    setup: Setup, observe: Observe, values: Values, scales: Values, frequency: Real
) -> Complex:
    """The derivative by each coefficient in `scales`, scaled: coefficient × frequency × feature.

    A law acts only through the line's series impedance and shunt admittance. So two differences
    serve all of a line's coefficients, and the chain rule does the rest exactly. That keeps two
    coefficients with nearly the same effect from being told apart by rounding errors.
    """
    lines = setup.lines(values, frequency)
    varied = [line for line, names in setup.line_names.items() if scales.keys() & names]
    of_lines = {name for names in setup.line_names.values() for name in names}
    others = [name for name in scales if name not in of_lines]

    # Trial 0 is the point itself. Each other trial steps one thing.
    count = 1 + 2 * len(varied) + len(others)
    results = []
    for steps in np.array_split(np.eye(count), min(count, 1 + count * frequency.size // _AT_ONCE)):
        columns = iter(_STEP * steps.T[1:, :, None])
        same = np.ones((len(steps), 1))
        stepped = {
            name: Line(frequency, own.series * (1 + next(columns)), own.shunt * (1 + next(columns)))
            if name in varied
            else Line(frequency, own.series * same, own.shunt * same)
            for name, own in lines.items()
        }
        trials = {name: values.get(name, 0.0) + scales[name] * next(columns) for name in others}
        results.append(observe({**values, **trials}, stepped))
    observed = np.concatenate(results)
    changes = iter((observed[1:] - observed[0]) / _STEP)

    jacobian = np.empty((len(scales), *observed.shape[1:]), complex)
    rows = dict(zip(scales, jacobian, strict=True))
    for name in varied:
        by_parts = [next(changes).T / part for part in (lines[name].series, lines[name].shunt)]
        through_the_law(by_parts, setup.slopes(values, frequency, name), scales, rows)
    for name, change in zip(others, changes, strict=True):
        rows[name][:] = change
    return jacobian


def through_the_law(
    by_parts: Sequence[Complex],
    slopes: Mapping[str, Slope],
    scales: Values,
    rows: Mapping[str, Complex],
) -> None:
    """The chain rule. `by_parts` are the derivatives by a line's series impedance and by its shunt
    admittance, as feature × frequency. They fill its coefficients' `rows`, frequency × feature."""
    for name in slopes.keys() & scales.keys():
        row, terms = rows[name].T, zip(by_parts, slopes[name], strict=True)
        first, *second = [(by, slope * scales[name]) for by, slope in terms if slope is not None]
        np.multiply(*first, out=row)
        for by_part, slope in second:
            row += by_part * slope
