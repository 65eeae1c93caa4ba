"""The covariance of the fitted coefficients, source by source."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, chain
from typing import Self

import numpy as np

from rlgcfit._arrays import Complex, Mask, Real, flat
from rlgcfit._lockstep import stacked
from rlgcfit._setup.sources import DUMMY_NOISE, SWEEP_NOISE

_BLIND = 1e-12  # a direction with less relative curvature than this is not seen by the data
_BLIND_U = 100.0  # and gets this uncertainty, in units of the coefficients' scales


@dataclass(frozen=True)
class Basis:
    """Combinations of the scaled coefficients in which the curvature JᵀJ is the identity.

    Two coefficients with nearly the same effect have huge variances that cancel in all that is
    reported. Worked out directly, that would leave only rounding errors. In this basis it does not.
    """

    vectors: Real  # coefficient × direction
    seen: Mask  # by the data; the other directions are made long instead

    @classmethod
    def of(cls, curvature: Real) -> Self:
        return cls(*_directions(curvature))

    def slopes(self, jacobian: Complex) -> Complex:
        """A Jacobian's rows by each direction, and not by each coefficient."""
        rows = (self.vectors * self.seen).T.dot(flat(jacobian))
        return np.asarray(rows.view(jacobian.dtype).reshape(jacobian.shape))

    @property
    def blind(self) -> Real:
        """The covariance of the directions that the data do not see."""
        return np.diag(1.0 - self.seen)

    def u(self, gradients: Real) -> Real:
        """Of each row's quantity, if every error in the sweep were independent and of unit size."""
        return np.asarray(np.linalg.norm(gradients @ self.vectors, axis=1))


@dataclass(frozen=True)
class Covariance:
    """Of the free coefficients, in the directions of `basis`."""

    basis: Basis
    noise: Real  # of the sweep and the dummies together
    # Only the ratio of these two matters: it divides `noise` between its sources.
    sweep_part: Real
    dummy_part: Real
    # By source. Where one has several matrices, their errors are taken to add up in the worst way.
    others: Mapping[str, Sequence[Real]]
    curvature: Real  # JᵀJ, of the sum of squares
    # The sum of squares of an error that no source accounts for, since it may have any shape.
    unexplained: float = 0.0
    resolution: float = 0.0  # and that of the least error that any analyser makes

    @property
    def sources(self) -> tuple[str, ...]:
        return (SWEEP_NOISE.name, DUMMY_NOISE.name, *self.others)

    def budget(self, gradients: Real) -> Real:
        """For each row of derivatives by the coefficients, u from each of `sources`."""
        counts = tuple(map(len, self.others.values()))
        return _budget(gradients, self.basis.vectors, self._matrices, counts=counts)

    @cached_property
    def _matrices(self) -> Real:
        return np.array(
            [self.noise, self.sweep_part, self.dummy_part, *chain(*self.others.values())]
        )


@stacked
def _directions(curvature: Real) -> tuple[Real, Mask]:
    norms = np.sqrt(curvature.diagonal(axis1=-2, axis2=-1))
    norms = np.maximum(norms, 1e-6 * norms.max(axis=-1, keepdims=True) + 1e-30)[..., None]
    values, vectors = np.linalg.eigh(curvature / (norms * norms.mT))
    vectors, seen = vectors / norms, values > _BLIND
    blind = np.sqrt(np.vecdot(vectors.mT, vectors.mT)) / _BLIND_U
    return vectors / np.where(seen, np.sqrt(np.abs(values)), blind)[:, None], seen


@stacked
def _budget(gradients: Real, vectors: Real, matrices: Real, *, counts: tuple[int, ...]) -> Real:
    """`matrices` are the three of the noise, and then `counts` of them for each other source."""
    directed = (gradients @ vectors)[:, None]
    variances = np.vecdot(directed @ matrices, directed).clip(min=0)
    noise, sweep, dummies, *others = variances.swapaxes(0, 1)  # each is die × quantity
    share = dummies / (sweep + dummies + 1e-300)
    parts = np.sqrt(np.stack([noise * (1 - share), noise * share, *others], axis=-1))
    *firsts, _ = accumulate((1, 1, *counts), initial=0)
    return np.add.reduceat(parts, firsts, axis=-1)
