"""Small matrices divided at all frequencies at once.

LAPACK takes the frequencies one by one, and on a 4 × 4 most of its time goes on being called. For
pad removal, which every die needs, this is nearly twice as fast.
"""

import numpy as np

from rlgcfit._arrays import Complex, rms
from rlgcfit._sweeps.sweep import right_divide

_MAX_MULTIPLIER = 8.0  # exchanging rows would keep it below 1; this loses three digits at most


def divide_halves(stacked: Complex) -> Complex:
    """N D⁻¹ at each frequency, where `stacked` holds D above N.

    The operations on columns that turn D into 1 turn N into the quotient. They take the diagonal
    for their pivots, which suits a D that is near 1. Any other is left to LAPACK.
    """
    n = stacked.shape[-1]
    columns = stacked.T.copy()  # column × row × frequency
    with np.errstate(all="ignore"):
        for k, column in enumerate(columns):
            below = column[k + 1 :]
            below *= np.reciprocal(column[k])
            if k < n - 1 and not np.abs(column[k + 1 : n]).max() < _MAX_MULTIPLIER:
                break
            for other in (*columns[:k], *columns[k + 1 :]):
                other[k + 1 :] -= below * other[k]
        else:
            if np.isfinite(rms(quotient := columns[:, n:].T.copy())):
                return quotient
    return right_divide(stacked[:, n:], stacked[:, :n])
