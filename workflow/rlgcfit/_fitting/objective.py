"""The sum of squares: a model against one sweep."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from rlgcfit._arrays import Complex, Index, Mask, Real, rms
from rlgcfit._deembed.pads import Pads
from rlgcfit._fitting.model import Model, Values
from rlgcfit._physics.structures import ClosedForm

_STEP = 1e-7  # of a coefficient's scale, for its derivative


@dataclass(frozen=True)
class Objective:
    """Σ|S_model − S|² over the measured entries at the used frequencies.

    The sum is taken over *features*: orthonormal combinations of the entries that span all that
    the model can change. A ring's closed form has three for its sixteen entries. The rest of the
    sum is a constant, so the minimum is the same at a fifth of the work.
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
        s = self.model.s(values, self.frequency)
        return self.pads.embed(s) if self.pads else s

    def errors(self, values: Values) -> Complex:
        """S_model − S for every entry; zero where it does not count."""
        counted = self.used[:, None, None] & self.measured
        return np.where(counted, self.predicted(values) - self.s, 0)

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
            entries = self._closed_form.entries(self.model.sections(values, self.frequency))
            predicted = np.array(entries).T * self._weights
        residual = np.subtract(predicted, self._target, order="C")
        residual[self._unused] = 0
        return residual

    def jacobian(self, values: Values, scales: Mapping[str, float], residual: Complex) -> Complex:
        """The residual's derivative by each scaled coefficient: coefficient × frequency × feature.

        Forward differences from the `residual` at `values`. They serve every model alike, and
        on the closed forms they cost no more than the analytic expressions would.
        """
        jacobian = np.empty((len(scales), *residual.shape), complex)
        for row, (name, scale) in zip(jacobian, scales.items(), strict=True):
            stepped = {**values, name: values.get(name, 0.0) + _STEP * scale}
            np.subtract(self.residual(stepped), residual, out=row)
        jacobian *= 1 / _STEP
        return jacobian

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
        return (self._patterns.T / self._weights.clip(min=1)).astype(complex)

    @cached_property
    def _target(self) -> Complex:
        return self.features(self.s)

    @cached_property
    def _unused(self) -> Index:
        return np.flatnonzero(~self.used)
