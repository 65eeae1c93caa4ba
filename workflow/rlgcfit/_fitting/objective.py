"""The sum of squares: a model against one sweep."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np

from rlgcfit._arrays import Complex, Index, Mask, Real, rms
from rlgcfit._deembed.pads import Pads
from rlgcfit._fitting.model import STRETCH, Model, Values
from rlgcfit._physics.line import Z0
from rlgcfit._physics.structures import ClosedForm, Section

_STEP = 1e-7  # of a coefficient's scale, for its derivative
_Items = tuple[tuple[str, float], ...]


@dataclass(frozen=True)
class Objective:
    """Σ|S_model − S|² over the measured entries at the used frequencies.

    The sum is taken over *features*: orthonormal combinations of the entries that span all that
    the model can change. A ring's closed form has two or three for its sixteen entries. The rest
    of the sum is a constant, so the minimum is the same at a fraction of the work.
    """

    model: Model
    frequency: Real
    s: Complex
    measured: Mask  # for each entry
    used: Mask  # for each frequency
    pads: Pads | None = None  # still on `s`, and so put round the model

    @cached_property
    def transmissions(self) -> Mask:
        """The measured entries off the diagonal."""
        return self.measured & ~np.eye(len(self.measured), dtype=bool)

    @cached_property
    def transmission(self) -> float:
        """Their rms size."""
        return self.rms_of_transmissions(self.s)

    def rms_of_transmissions(self, s: Complex) -> float:
        chosen = s.reshape(len(s), -1).take(np.flatnonzero(self.transmissions), axis=1)
        return rms(chosen[self.used] if self._unused.size else chosen)

    def take(self, points: Index) -> Self:
        return replace(
            self,
            frequency=self.frequency[points],
            s=self.s[points],
            used=self.used[points],
            pads=self.pads and self.pads.take(points),
        )

    def reordered(self, order: Index) -> Self:
        """With the sweep's port order[i] taken as the model's port i."""
        return replace(
            self,
            s=self.s[:, order[:, None], order],
            measured=self.measured[order[:, None], order],
            pads=self.pads and self.pads.reordered(order),
        )

    def predicted(self, values: Values) -> Complex:
        if self._closed_form:
            return self._closed_form.matrix(self._evaluated(tuple(values.items()))[1])
        s = self.model.s(values, self.frequency)
        return self.pads.embed(s) if self.pads else s

    def errors(self, values: Values) -> Complex:
        """S_model − S for every entry; zero where it does not count."""
        errors = self.predicted(values) - self.s
        errors[self._unused] = errors[:, ~self.measured] = 0
        return errors

    def rms_of(self, errors: Complex) -> float:
        return rms(errors) / float(np.sqrt(self.used.mean() * self.measured.mean()))

    def features(self, s: Complex) -> Complex:
        if self._closed_form is None:
            return s[:, self.measured]
        return s.reshape(len(s), -1) @ self._basis

    def residual(self, values: Values) -> Complex:
        """The model's features less the sweep's: frequency × feature."""
        if self._closed_form is None:
            predicted = self.features(self.predicted(values))
        else:
            predicted = (self._evaluated(tuple(values.items()))[1] * self._weights[:, None]).T
        residual = np.subtract(predicted, self._target, order="C")
        residual[self._unused] = 0
        return residual

    def jacobian(self, values: Values, scales: Values, residual: Complex) -> Complex:
        """The residual's derivative by each scaled coefficient: coefficient × frequency × feature.

        Analytic for the structures that are fitted most, and for the rest by forward differences
        from the `residual` at `values`.
        """
        if self._closed_form and self._closed_form.slopes and STRETCH not in scales:
            return self._analytic_jacobian(values, scales)
        return self.differences(values, scales, residual)

    def differences(self, values: Values, scales: Values, residual: Complex) -> Complex:
        jacobian = np.empty((len(scales), *residual.shape), complex)
        for row, (name, scale) in zip(jacobian, scales.items(), strict=True):
            stepped = {**values, name: values.get(name, 0.0) + _STEP * scale}
            np.subtract(self.residual(stepped), residual, out=row)
        jacobian *= 1 / _STEP
        return jacobian

    def _analytic_jacobian(self, values: Values, scales: Values) -> Complex:
        """By the chain rule: dγ/γ and dz/z are half the sum and half the difference of the
        relative changes of the series impedance and the shunt admittance."""
        assert self._closed_form and self._closed_form.slopes
        sections, entries = self._evaluated(tuple(values.items()))
        by_gamma_l, by_log_z = self._closed_form.slopes(sections)
        arm, law = sections["a"], self.model.structure.law
        # series = γz·Z₀ and shunt = γ/(z·Z₀)
        by_log_gamma = by_gamma_l * arm.gamma_l
        common = self._weights[:, None] * (self.model.mean_length / 2 / arm.gamma_l)
        z = arm.z * Z0
        by_part = (
            (by_log_gamma + by_log_z) * (common / z),
            (by_log_gamma - by_log_z) * (common * z),
        )
        slopes = law.slopes(self.frequency, *(values[name] for name in law.coefficients))
        jacobian = np.empty((len(scales), self.frequency.size, len(entries)), complex)
        for row, (name, scale) in zip(jacobian, scales.items(), strict=True):
            index = law.coefficients.index(name)
            np.multiply(by_part[index >= law.in_series], slopes[index] * scale, out=row.T)
        jacobian[:, self._unused] = 0
        return jacobian

    @cached_property
    def _evaluated(self) -> Callable[[_Items], tuple[dict[str, Section], Complex]]:
        """The closed form's sections and entries. The Jacobian asks for the residual's again."""
        model, frequency, closed_form = self.model, self.frequency, self._closed_form
        assert closed_form

        @lru_cache(maxsize=1)
        def evaluate(values: _Items) -> tuple[dict[str, Section], Complex]:
            sections = model.sections(dict(values), frequency)
            return sections, closed_form.entries(sections)

        return evaluate

    @cached_property
    def _closed_form(self) -> ClosedForm | None:
        return None if self.pads else self.model.closed_form

    @cached_property
    def _patterns(self) -> Real:
        assert self._closed_form
        return (self._closed_form.patterns * self.measured).reshape(-1, self.measured.size)

    @cached_property
    def _weights(self) -> Real:
        return np.asarray(np.linalg.norm(self._patterns, axis=1))

    @cached_property
    def _basis(self) -> Complex:
        return np.asarray((self._patterns.T / self._weights.clip(min=1)).astype(complex))

    @cached_property
    def _target(self) -> Complex:
        return self.features(self.s)

    @cached_property
    def _unused(self) -> Index:
        return np.flatnonzero(~self.used)
