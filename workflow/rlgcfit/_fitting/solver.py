"""One descent with lmfit, from given start values."""

import math
import threading
import warnings
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import lmfit
import numpy as np

from rlgcfit._arrays import Complex, Real
from rlgcfit._config.coefficients import family
from rlgcfit._fitting.model import Values
from rlgcfit._fitting.objective import Objective

_SQUARED = ("R_dc", "R_s")  # only their squares enter the model, so their sign is free
_MAX_STEPS = 200
_LAST_STEP = 0.05  # in standard uncertainties; the step after it would be far smaller again
_ON_BOUND = 1e-6  # of the scale


@dataclass(frozen=True)
class Start:
    """Start values, and the size of each coefficient: lmfit is reliable only near order 1."""

    values: Values
    scales: Values


@dataclass(frozen=True)
class Solution:
    values: Values
    scales: Values  # of the free coefficients only
    converged: bool
    errors: Complex  # for every entry
    rms: float

    @property
    def as_start(self) -> Start:
        return Start(self.values, self.scales)


def solve(objective: Objective, start: Start) -> Solution:
    """Minimise within the coefficients' limits.

    Levenberg–Marquardt runs first, without them: it is the quicker, and lmfit's way of bounding
    it freezes a coefficient that starts on a bound. Only if it ends outside does the trust-region
    method, which has real bounds, take over.
    """
    limits = objective.model.structure.limits
    scales = {name: start.scales[name] for name, (low, high) in limits.items() if low < high}
    inside = {name: min(max(start.values[name], low), high) for name, (low, high) in limits.items()}

    # Trial steps may overflow, and lmfit warns of error bars that are not used here.
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        values, converged = _descend(objective, inside, scales, bounded=False)
        if not converged or any(not low <= values[n] <= high for n, (low, high) in limits.items()):
            values, converged = _descend(objective, inside, scales, bounded=True)
        errors = objective.errors(values)
        rms = objective.rms_of(errors)
    finite = math.isfinite(rms)
    return Solution(values, scales, converged and finite, errors, rms if finite else math.inf)


def _descend(
    objective: Objective, start: Values, scales: Values, *, bounded: bool
) -> tuple[Values, bool]:
    limits = objective.model.structure.limits
    parameters = _parameters(tuple(scales), threading.get_ident())
    for name, scale in scales.items():
        low, high = (limit / scale for limit in limits[name]) if bounded else (-np.inf, np.inf)
        margin = min(1e-3, (high - low) / 10)
        parameter = parameters[name]
        parameter.min, parameter.max = low, high
        parameter.value = min(max(start[name] / scale, low + margin), high - margin)

    problem = _ScaledProblem(objective, start, scales)
    minimizer = lmfit.Minimizer(problem.residual, parameters, nan_policy="propagate")
    try:
        if bounded:
            result = minimizer.least_squares(
                jac=problem.jacobian, x_scale="jac", ftol=1e-10, gtol=1e-14, max_nfev=5 * _MAX_STEPS
            )
        else:
            # A step that moves the coefficients by k·u lowers the sum of N squares by k²/N of it.
            enough = _LAST_STEP**2 / problem.residual(parameters).size
            result = minimizer.leastsq(Dfun=problem.jacobian, ftol=enough, max_nfev=_MAX_STEPS)
    except (ValueError, TypeError, np.linalg.LinAlgError):  # not finite, or too few points
        return start, False

    values = problem.values(result.params)
    for name, scale in scales.items():
        if family(name) in _SQUARED:
            values[name] = abs(values[name])
        elif bounded:  # that method only ever approaches a bound
            near = (
                limit for limit in limits[name] if abs(values[name] - limit) < _ON_BOUND * scale
            )
            values[name] = next(near, values[name])
    return values, bool(result.success)


class _Parameters(lmfit.Parameters):  # type: ignore[misc]
    """Spares each descent what it has no use for, and what would take a third of its time:
    a copy with a new expression interpreter, and lmfit's own correlated uncertainties."""

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def create_uvars(self, covar: object = None) -> dict[str, object]:
        return {}


@lru_cache(maxsize=16)
def _parameters(names: tuple[str, ...], thread: int) -> _Parameters:
    """One set for each thread, which every descent fills anew."""
    parameters = _Parameters()
    for name in names:
        parameters.add(name, 1.0)
    return parameters


class _ScaledProblem:
    """The objective as lmfit wants it: real vectors, of coefficients of order 1.

    The solvers ask for the same point several times over, so the last one is remembered.
    """

    def __init__(self, objective: Objective, start: Values, scales: Values) -> None:
        self._objective, self._start, self._scales = objective, start, scales
        self._at: Values = {}
        self._residual: Complex
        self._jacobian: Complex | None = None

    def values(self, parameters: lmfit.Parameters) -> dict[str, float]:
        free = {name: float(parameters[name].value) * size for name, size in self._scales.items()}
        return {**self._start, **free}

    def residual(self, parameters: lmfit.Parameters) -> Real:
        self._move_to(parameters)
        return self._residual.view(float).flatten()

    def jacobian(self, parameters: lmfit.Parameters) -> Real:
        self._move_to(parameters)
        if self._jacobian is None:
            self._jacobian = self._objective.jacobian(self._at, self._scales, self._residual)
        return self._jacobian.view(float).reshape(len(self._scales), -1).T.copy()

    def _move_to(self, parameters: lmfit.Parameters) -> None:
        if (values := self.values(parameters)) != self._at:
            self._at, self._jacobian = values, None
            self._residual = self._objective.residual(values)
