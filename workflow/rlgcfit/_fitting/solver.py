"""One descent, from given start values."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rlgcfit._arrays import Complex, Real, entry_power
from rlgcfit._fitting.minimisers import Problem, levenberg_marquardt, trust_region
from rlgcfit._fitting.objective import Objective
from rlgcfit._lockstep import alone
from rlgcfit._setup.coefficient import Values

_Method = Callable[[Problem, Values, Values, bool], tuple[Values, bool]]


@dataclass(frozen=True)
class Start:
    """Start values, and the size of each coefficient: lmfit is reliable only near order 1."""

    values: Values
    scales: Values


@dataclass(frozen=True)
class Minimum(Start):
    """Where a descent ended. It has scales for the free coefficients only."""

    converged: bool


@dataclass(frozen=True)
class Solution(Minimum):
    """A minimum, beside one sweep."""

    errors: Complex  # S_model − S, for every entry
    squares: Real  # their sum of squares over the frequencies, for each entry
    rms: float
    rms_of_transmissions: float


def solve(objective: Objective, start: Start) -> Solution:
    return beside(objective, descend(objective, start))


def beside(objective: Objective, minimum: Minimum) -> Solution:
    errors = objective.errors(minimum.values)
    squares = entry_power(errors)
    rms = objective.rms(squares, objective.measured)
    missed = objective.rms(squares, objective.transmissions)
    converged, rms = (minimum.converged, rms) if math.isfinite(rms) else (False, math.inf)
    return Solution(minimum.values, minimum.scales, converged, errors, squares, rms, missed)


def descend(problem: Problem, start: Start, *, hurried: bool = False) -> Minimum:
    """Minimise within the coefficients' limits.

    Levenberg–Marquardt runs first, without them: it is the quicker, and lmfit's way of bounding
    it freezes a coefficient that starts on a bound. Only if it ends outside does the trust-region
    method, which has real bounds, take over.

    A `hurried` descent starts near its end, and may have coefficients that the data barely see.
    It does not follow those along their flat valleys.
    """
    coefficients = problem.coefficients
    scales = {name: start.scales[name] for name, c in coefficients.items() if not c.fixed}
    inside = {name: min(max(start.values[name], c.low), c.high) for name, c in coefficients.items()}

    def by(method: _Method) -> Minimum:
        try:
            end, converged = method(problem, inside, scales, hurried)
        except (ValueError, TypeError, np.linalg.LinAlgError):  # not finite, or too few points
            return Minimum(inside, scales, False)
        values = {n: abs(value) if coefficients[n].squared else value for n, value in end.items()}
        return Minimum(values, scales, converged)

    # SciPy keeps the function that it is minimising in its thread, which all dies share.
    # Trial steps may overflow, and lmfit warns of error bars that are not used here.
    with alone(), np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        end = by(levenberg_marquardt)
        if end.converged and all(c.low <= end.values[n] <= c.high for n, c in coefficients.items()):
            return end
        return by(trust_region)
