"""lmfit's two methods, on a problem in the form that they want."""

import copy
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from typing import Protocol

import lmfit
import numpy as np
from lmfit.minimizer import MinimizerResult
from scipy.linalg import lapack

from rlgcfit._arrays import Complex, Real, flat
from rlgcfit._setup.coefficient import Coefficient, Values

_MAX_STEPS, _HURRIED_STEPS = 200, 12
_LAST_STEP = 0.05  # in standard uncertainties; the step after it would be far smaller again
_NO_STEP = 0.005  # and one this short is not worth working the model out again
_LINEAR = 1e-3  # of the scale: over so short a step, the model is as good as straight
_ON_BOUND = 1e-6  # of the scale


class Problem(Protocol):
    """A sum of squares. Its arrays may be real or complex, and of any shape."""

    @property
    def coefficients(self) -> Mapping[str, Coefficient]: ...

    def residual(self, values: Values) -> Complex: ...

    def jacobian(self, values: Values, scales: Values) -> Complex:
        """The residual's derivative by each coefficient in `scales`, in units of its scale."""


def levenberg_marquardt(
    problem: Problem, start: Values, scales: Values, hurried: bool
) -> tuple[Values, bool]:
    """Where it ends, with no regard to bounds, and whether it converged."""
    origin = {name: start[name] - scale for name, scale in scales.items()}
    scaled = _ScaledProblem(problem, {**start, **origin}, scales)
    minimiser = _FromOnes(scaled.residual, len(scales))
    try:
        with _released(minimiser):
            result = minimiser.leastsq(
                Dfun=scaled.jacobian_or_arrive,
                col_deriv=True,
                ftol=scaled.last_gain([1.0] * len(scales)),
                max_nfev=_HURRIED_STEPS if hurried else _MAX_STEPS,
            )
    except _Arrived as arrived:
        return arrived.values, True
    return scaled.values(_numbers(result.params)), bool(result.success)


def trust_region(
    problem: Problem, start: Values, scales: Values, hurried: bool
) -> tuple[Values, bool]:
    """Where it ends, within the coefficients' bounds, and whether it converged."""
    parameters = lmfit.Parameters()
    for name, scale in scales.items():
        own = problem.coefficients[name]
        low, high = own.low / scale, own.high / scale
        margin = min(1e-3, (high - low) / 10)
        value = min(max(start[name] / scale, low + margin), high - margin)
        parameters.add(name, value, min=low, max=high)

    scaled = _ScaledProblem(problem, {**start, **dict.fromkeys(scales, 0.0)}, scales)
    minimiser = lmfit.Minimizer(scaled.residual, parameters, nan_policy="propagate")
    with _released(minimiser):
        result = minimiser.least_squares(
            jac=lambda parameters: scaled.jacobian(parameters).T.copy(),
            x_scale="jac",
            ftol=scaled.last_gain(_numbers(parameters)) if hurried else 1e-10,
            gtol=1e-14,
            max_nfev=5 * _MAX_STEPS,
        )
    values = scaled.values(_numbers(result.params))
    for name, scale in scales.items():  # the method only ever approaches a bound
        own = problem.coefficients[name]
        near = (at for at in (own.low, own.high) if abs(values[name] - at) < _ON_BOUND * scale)
        values[name] = values[name] if own.squared else next(near, values[name])
    return values, bool(result.success)


@contextmanager
def _released(minimiser: lmfit.Minimizer) -> Iterator[None]:
    """A minimiser and its result refer to each other, which would keep each die's arrays alive."""
    try:
        yield
    finally:
        minimiser.result = None


class _FromOnes(lmfit.Minimizer):  # type: ignore[misc]
    """A minimiser whose parameters have no bounds, and all start at 1.

    lmfit builds an interpreter of expressions for every fit, which would add a fifth to a plain
    one. These parameters are the same for every fit of their number, so they are prepared once.
    """

    def __init__(self, residual: object, count: int) -> None:
        super().__init__(residual, None, nan_policy="propagate")
        self._count = count

    def prepare_fit(self, params: None = None) -> MinimizerResult:
        self.result = copy.copy(_prepared_ones(self._count, threading.get_ident()))
        return self.result


@lru_cache(maxsize=64)
def _prepared_ones(count: int, thread: int) -> MinimizerResult:
    """A fit writes its trial values into the parameters, so each thread has its own."""
    ones = [lmfit.Parameter(f"x{number}", 1.0) for number in range(count)]
    return lmfit.Minimizer(None, ones).prepare_fit()


class _Arrived(Exception):
    """Ends a descent whose last step is known, and so spares lmfit's own error bars."""

    def __init__(self, values: Values) -> None:
        self.values = values


class _ScaledProblem:
    """A problem in real vectors. Each free coefficient is its origin + its scale × a parameter.

    The solvers ask for the same point several times over, so the last one is remembered.
    """

    def __init__(self, problem: Problem, origin: Values, scales: Values) -> None:
        self._problem, self._origin, self._scales = problem, origin, scales
        self._numbers: list[float] | None = None
        self._values: Values
        self._residual: Real
        self._jacobian: Real | None = None

    def values(self, numbers: list[float]) -> dict[str, float]:
        values = dict(self._origin)
        for (name, scale), number in zip(self._scales.items(), numbers, strict=True):
            values[name] += scale * number
        return values

    def last_gain(self, numbers: list[float]) -> float:
        """The part of the sum of squares that a last step gains. `numbers` are the start's.

        A step that moves the coefficients by k·u lowers a sum of N squares by k²/N of it.
        """
        self._move_to(numbers)
        return _LAST_STEP**2 / self._residual.size

    def residual(self, parameters: lmfit.Parameters) -> Real:
        self._move_to(_numbers(parameters))
        return self._residual.copy()

    def jacobian(self, parameters: lmfit.Parameters) -> Real:
        """A row for each parameter."""
        self._move_to(_numbers(parameters))
        if self._jacobian is None:
            self._jacobian = flat(self._problem.jacobian(self._values, self._scales))
        return self._jacobian

    def jacobian_or_arrive(self, parameters: lmfit.Parameters) -> Real:
        """The Gauss–Newton step is −(JᵀJ)⁻¹g, with g = Jᵀr, and lowers the sum of squares by
        gᵀ(JᵀJ)⁻¹g. If that is a last step, and a short one, it need not be tried out."""
        before = self._jacobian
        jacobian, residual = self.jacobian(parameters), self._residual
        if jacobian is before:  # this point has been judged
            return jacobian
        gradient = jacobian.dot(residual)
        _, step, singular = lapack.dposv(jacobian.dot(jacobian.T), gradient)
        gain, variance = gradient.dot(step), residual.dot(residual) / residual.size
        if gain < _LAST_STEP**2 * variance and not singular and np.abs(step).max() < _LINEAR:
            there = gain < _NO_STEP**2 * variance
            end = self._values if there else self.values((_numbers(parameters) - step).tolist())
            raise _Arrived(end)
        return jacobian

    def _move_to(self, numbers: list[float]) -> None:
        if numbers != self._numbers:
            self._numbers, self._values, self._jacobian = numbers, self.values(numbers), None
            self._residual = flat(self._problem.residual(self._values)).ravel()


def _numbers(parameters: lmfit.Parameters) -> list[float]:
    return [float(parameter.value) for parameter in parameters.values()]
