"""Whether the data can separate a reported quantity from the other things that are fitted.

Feeds and a matched line are the plainest case: both only delay and attenuate. A fit then rests on
whatever faint reflection tells them apart, and takes any error for that reflection. Its residual is
small, and so is the u that is judged from the residual.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rlgcfit._arrays import Mask, Real
from rlgcfit._fitting.covariance import Basis, Covariance

_INFLATION = 10.0  # of u by the other coefficients, from which a quantity counts as confounded


@dataclass(frozen=True)
class Separation:
    """Each array has one item for each quantity."""

    # The most by which an error with a unit sum of squares can move it; 0 unless it is confounded.
    leverage: Real
    rivals: list[int]  # the other coefficient that looks most like it

    @classmethod
    def of(cls, gradients: Real, own: Mask, covariance: Covariance, by_nature: bool) -> Self | None:
        """`own` marks the coefficients of the line whose quantities have these gradients.

        If the others look like the line `by_nature`, every quantity is confounded. None if the
        line has all the coefficients, or none.
        """
        if np.count_nonzero(own) in (0, own.size):
            return None
        vectors, free = covariance.basis.vectors, covariance.basis.u(gradients)
        held = Basis.of(covariance.curvature[np.ix_(own, own)]).u(gradients[:, own])
        likeness = np.abs(gradients @ vectors @ vectors.T) / np.linalg.norm(vectors, axis=1) * ~own
        confounded = by_nature | (free > _INFLATION * held)
        return cls(np.where(confounded, free, 0.0), likeness.argmax(axis=1).tolist())
