"""The covariance of a plain fit, judged from its residual.

lmfit's own covariance assumes white noise of one size on every entry. Pad removal makes the
noise unequal and correlated between entries, and real residuals are smooth, so it is not used.
"""

from collections.abc import Sequence
from functools import lru_cache, reduce

import numpy as np

from rlgcfit._arrays import Complex, Real, flat, power, rms
from rlgcfit._fitting.covariance import Basis, Covariance
from rlgcfit._fitting.features import reciprocal
from rlgcfit._fitting.joint import Joint
from rlgcfit._fitting.noise import NoiseSample
from rlgcfit._fitting.objective import Objective
from rlgcfit._fitting.solver import Minimum, Solution
from rlgcfit._lockstep import stacked
from rlgcfit._setup.setup import STRETCH
from rlgcfit._setup.sources import LENGTH, MISFIT

_SMOOTH_TERMS = 32
_BEST_ACCURACY = 5e-4  # of S; no calibration is better
_PRIOR_POINTS = 10  # the weight, in frequencies, of the white-noise formula beside the sandwich


def from_residuals(
    joint: Joint[Objective],
    minimum: Minimum,
    solutions: Sequence[Solution],
    samples: Sequence[NoiseSample | None],
) -> Covariance:
    """In the basis where JᵀJ = 1, an error e in the sweeps moves the coefficients by Jᵀe, which is
    called its *score*. The scores' covariance is summed over the sweeps, source by source.

    `unexplained` is the smooth part of each residual in which that part outweighs the noise.
    """
    jacobians = []
    for index, (objective, solution) in enumerate(zip(joint.members, solutions, strict=True)):
        own = objective.jacobian(solution.values, solution.scales)
        if len(solutions) > 1:
            own = np.tensordot(joint.embedding(index, minimum.scales), own, 1)
        jacobians.append(own)
    curvature = reduce(np.add, map(_gram, jacobians))
    basis = Basis.of(curvature)

    noise, sweep_part, dummy_part, misfit = np.zeros((4, *curvature.shape))
    stretch, unexplained = np.zeros(len(curvature)), 0.0
    for objective, solution, jacobian, sample in zip(
        joint.members, solutions, map(basis.slopes, jacobians), samples, strict=True
    ):
        residual = objective.residual(solution.values)
        all_entries = reciprocal(solution.errors, objective.measured)
        if found := _misfit(jacobian, residual, all_entries):
            scores, smooth = found
            misfit += scores
            residual = (residual - smooth) * objective.used[:, None]
            if rms(smooth) > max(0.5 * rms(residual), 2e-4):
                unexplained += rms(smooth) ** 2 * smooth.size
        noise += (own_noise := _noise(jacobian, residual, points=objective.points))
        if sample:
            draws = map(objective.features, (sample.sweep, sample.dummies))
            of_sweep, of_dummies = _drawn(jacobian.take(sample.points, axis=1), *draws)
            sweep_part += of_sweep
            dummy_part += of_dummies
        else:
            sweep_part += own_noise
        if uncertainty := objective.setup.length_uncertainty:
            length = objective.setup.mean_length
            longer = objective.jacobian(solution.values, {STRETCH: length})
            stretch += _gram(jacobian, longer)[:, 0] * uncertainty / length

    others = {MISFIT.name: [misfit], LENGTH.name: [stretch[:, None] * stretch]}
    entries = sum(own.points * np.count_nonzero(own.measured) for own in joint.members)
    return Covariance(
        basis,
        noise + basis.blind,
        sweep_part,
        dummy_part,
        others,
        curvature,
        unexplained,
        _BEST_ACCURACY**2 * entries,
    )


@stacked
def _noise(jacobian: Complex, rough: Complex, *, points: int) -> Real:
    """The sandwich estimate, with each frequency as one independent observation.

    It needs no model of how the pads mix the noise, but is itself noisy on a sweep of few points.
    So the formula for white noise is blended in.
    """
    dies, free, _, features = jacobian.shape
    scores = np.einsum("dpfk,dfk->dpf", jacobian.view(float), rough.view(float))
    sandwich = scores @ scores.mT * points / max(points - free / 2, 1)
    variance = power(rough) / max(2 * points * features - free, 1)
    rows = jacobian.view(float).reshape(dies, free, -1)
    white = variance[:, None, None] * np.vecdot(rows[:, None], rows[:, :, None])
    return np.asarray((points * sandwich + _PRIOR_POINTS * white) / (points + _PRIOR_POINTS))


@stacked
def _drawn(jacobian: Complex, *draws: Complex) -> tuple[Real, ...]:
    """For each draw of noise at the Jacobian's frequencies, its scores' covariance, to a factor."""
    scores = (np.einsum("dpfk,dfk->dpf", jacobian.conj(), draw, order="C") for draw in draws)
    return tuple(own.view(float) @ own.view(float).mT for own in scores)


def _gram(left: Complex, right: Complex | None = None) -> Real:
    """Re(left* · right) for each pair of rows, over all other axes."""
    return np.asarray(flat(left).dot(flat(left if right is None else right).T))


def _misfit(
    jacobian: Complex, residual: Complex, all_entries: Complex
) -> tuple[Real, Complex] | None:
    """The covariance of the scores under smooth errors, and the residual's smooth part, if any.

    A smooth error that looks like a change of the coefficients is absorbed by the fit, unseen.
    It is taken to be as large as those that stay in the residual. So the residual is expanded
    in cosines along the frequency axis, and each term's power above the white floor is carried
    through that term of the Jacobian. The power is the larger of that in the model's features
    and that in all entries, since either can show a ripple that the other hides.
    """
    cosines = _cosines(len(residual))
    own, pooled = (_excess_power(r) for r in (residual, all_entries))
    (terms,) = (own + pooled).nonzero()
    if not terms.size:
        return None
    scores = np.zeros((len(jacobian), len(jacobian)))
    for k, slope in zip(
        terms, np.tensordot(cosines[terms], jacobian.view(float), (1, 1)), strict=True
    ):
        gram = slope @ slope.T
        absorbed = np.trace(gram)  # real degrees of freedom that the fit took here
        size = max(
            excess[k] / max(1 - absorbed / (2 * r.shape[1]), 0.2)
            for excess, r in ((own, residual), (pooled, all_entries))
        )
        scores += size / 2 * gram
    smooth = cosines[own > 0]
    return scores, (smooth.T @ (smooth @ residual.view(float))).view(complex)


@stacked
def _excess_power(residual: Complex) -> Real:
    """For each cosine, the mean power above white noise; zero unless that is significant."""
    _, points, columns = residual.shape
    terms = _cosines(points) @ residual.view(float)
    mean = np.vecdot(terms, terms) / columns
    steps = residual[:, 1:] - residual[:, :-1]
    floor = power(steps)[:, None] / max(2 * steps[0].size, 1)
    # White noise passes this level about once in 10,000 terms.
    significant = mean > floor * (1 + 4 / np.sqrt(columns) + 4 / columns)
    return np.where(significant, mean - floor, 0.0)


@lru_cache(maxsize=4)
def _cosines(points: int) -> Real:
    """The first rows of the orthonormal cosine transform."""
    orders = np.arange(min(_SMOOTH_TERMS, max(points // 2, 1)))
    rows = np.cos(np.pi * np.outer(orders, (np.arange(points) + 0.5) / points))
    return np.asarray(rows / np.linalg.norm(rows, axis=1, keepdims=True))
