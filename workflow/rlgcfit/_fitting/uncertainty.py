"""The covariance of the fitted coefficients, source by source.

lmfit's own covariance assumes white noise of one size on every entry. Pad removal makes the
noise unequal and correlated between entries, and real residuals are smooth, so it is not used.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from rlgcfit._arrays import Complex, Mask, Real, rms
from rlgcfit._fitting.model import STRETCH
from rlgcfit._fitting.noise import NoiseSample
from rlgcfit._fitting.objective import Objective
from rlgcfit._fitting.solver import Solution

_SMOOTH_TERMS = 32
_PRIOR_POINTS = 10  # the weight, in frequencies, of the white-noise formula beside the sandwich
_BLIND = 1e-12  # a direction with less relative curvature than this is not seen by the data
_BLIND_VARIANCE = 1e4  # and gets this variance, in units of the coefficients' scales


@dataclass(frozen=True)
class Covariance:
    """Of the free coefficients, each in units of its scale."""

    noise: Real  # of the sweep and the dummies together
    misfit: Real
    length: Real
    # Only the ratio of these two matters: it divides `noise` between its sources.
    sweep_part: Real
    dummy_part: Real
    smooth_residual: bool  # whether smooth misfit outweighs the noise

    def budget(self, gradients: Real) -> Real:
        """For each row of derivatives, u from the sweep, the dummies, the misfit and the length."""
        sources = np.array([self.noise, self.sweep_part, self.dummy_part, self.misfit, self.length])
        variances = ((gradients @ sources) * gradients).sum(axis=-1).clip(min=0)
        noise, sweep, dummies, misfit, length = variances
        share = dummies / (sweep + dummies + 1e-300)
        return np.sqrt([noise * (1 - share), noise * share, misfit, length]).T


def covariance(objective: Objective, solution: Solution, sample: NoiseSample | None) -> Covariance:
    residual = objective.residual(solution.values)
    jacobian = objective.jacobian(solution.values, solution.scales, residual)
    inverse, blind = _invert(_gram(jacobian))

    def carried(scores: Real) -> Real:
        return inverse @ scores @ inverse

    misfit, smooth = _misfit(jacobian, inverse, residual, _reciprocal(solution.errors, objective))
    rough = (residual - smooth) * objective.used[:, None]

    # The sandwich estimate, with each frequency as one independent observation. It needs no
    # model of how the pads mix the noise, but is itself noisy on a sweep of few points.
    points, free = int(objective.used.sum()), len(jacobian)
    scores = np.einsum("pfk,fk->pf", jacobian.view(float), rough.view(float))
    observations = 2 * points * residual.shape[1]
    white = np.vdot(rough, rough).real / max(observations - free, 1) * inverse
    sandwich = carried(scores @ scores.T) * points / max(points - free / 2, 1)
    noise = (points * sandwich + _PRIOR_POINTS * white) / (points + _PRIOR_POINTS) + blind

    shift = np.zeros(free)
    if uncertainty := objective.model.structure.length_uncertainty:
        length = objective.model.mean_length
        stretch = objective.jacobian(solution.values, {STRETCH: length}, residual)
        shift = inverse @ _gram(jacobian, stretch)[:, 0] * uncertainty / length

    sweep_part, dummy_part = noise, np.zeros_like(noise)
    if sample:
        at_points = jacobian[:, sample.points].conj()
        sweep_part, dummy_part = (
            carried(_gram(np.einsum("pfk,fk->pf", at_points, objective.features(draw), order="C")))
            for draw in (sample.sweep, sample.dummies)
        )
    smooth_residual = rms(smooth) > max(0.5 * rms(rough), 2e-4)
    return Covariance(
        noise, carried(misfit), np.outer(shift, shift), sweep_part, dummy_part, smooth_residual
    )


def _gram(left: Complex, right: Complex | None = None) -> Real:
    """Re(left* · right) for each pair of rows, over all other axes."""
    a, b = (x.view(float).reshape(len(x), -1) for x in (left, left if right is None else right))
    return np.asarray(a @ b.T)


def _invert(curvature: Real) -> tuple[Real, Real]:
    """The inverse where the data see, and a large variance in the directions where they do not."""
    norms = np.sqrt(np.diag(curvature))
    norms = norms.clip(min=1e-6 * norms.max() + 1e-30)
    values, vectors = np.linalg.eigh(curvature / np.outer(norms, norms))
    vectors = vectors / norms[:, None]
    seen: Mask = values > _BLIND
    unseen = vectors[:, ~seen] / np.linalg.norm(vectors[:, ~seen], axis=0)
    return (vectors[:, seen] / values[seen]) @ vectors[
        :, seen
    ].T, _BLIND_VARIANCE * unseen @ unseen.T


def _reciprocal(errors: Complex, objective: Objective) -> Complex:
    """The part of the errors that a reciprocal device could have, in an orthonormal basis."""
    return errors.reshape(len(errors), -1) @ _reciprocal_basis(objective.measured.tobytes())


@lru_cache(maxsize=4)
def _reciprocal_basis(entries: bytes) -> Complex:
    ports = math.isqrt(len(entries))
    measured = np.frombuffer(entries, bool).reshape(ports, ports)
    pairs = np.argwhere(np.triu(measured | measured.T))
    basis = np.zeros((ports, ports, len(pairs)), complex)
    for k, (i, j) in enumerate(pairs):
        basis[i, j, k], basis[j, i, k] = measured[i, j], measured[j, i]
    return np.asarray((basis / np.linalg.norm(basis, axis=(0, 1))).reshape(ports**2, -1))


def _misfit(
    jacobian: Complex, inverse: Real, residual: Complex, reciprocal: Complex
) -> tuple[Real, Complex]:
    """The covariance of the scores under smooth errors, and the residual's smooth part.

    A smooth error that looks like a change of the coefficients is absorbed by the fit, unseen.
    It is taken to be as large as those that stay in the residual. So the residual is expanded
    in cosines along the frequency axis, and each term's power above the white floor is carried
    through that term of the Jacobian. The power is the larger of that in the model's features
    and that in all entries, since either can show a ripple that the other hides.
    """
    cosines = _cosines(len(residual))
    own, pooled = (_excess_power(cosines, r) for r in (residual, reciprocal))
    terms = np.flatnonzero(own + pooled)
    scores = np.zeros_like(inverse)
    if not terms.size:
        return scores, np.zeros_like(residual)
    for k, slope in zip(
        terms, np.tensordot(cosines[terms], jacobian.view(float), (1, 1)), strict=True
    ):
        gram = slope @ slope.T
        absorbed = np.sum(inverse * gram)  # real degrees of freedom that the fit took here
        power = max(
            excess[k] / max(1 - absorbed / (2 * r.shape[1]), 0.2)
            for excess, r in ((own, residual), (pooled, reciprocal))
        )
        scores += power / 2 * gram
    smooth = cosines[own > 0]
    return scores, (smooth.T @ (smooth @ residual.view(float))).view(complex)


def _excess_power(cosines: Real, residual: Complex) -> Real:
    """For each cosine, the mean power above white noise; zero unless that is significant."""
    columns = residual.shape[1]
    power = ((cosines @ residual.view(float)) ** 2).sum(axis=1) / columns
    floor = rms(np.diff(residual, axis=0)) ** 2 / 2
    # White noise passes this level about once in 10,000 terms.
    significant = power > floor * (1 + 4 / np.sqrt(columns) + 4 / columns)
    return np.where(significant, power - floor, 0.0)


@lru_cache(maxsize=4)
def _cosines(points: int) -> Real:
    """The first rows of the orthonormal cosine transform."""
    orders = np.arange(min(_SMOOTH_TERMS, max(points // 2, 1)))
    rows = np.cos(np.pi * np.outer(orders, (np.arange(points) + 0.5) / points))
    return np.asarray(rows / np.linalg.norm(rows, axis=1, keepdims=True))
