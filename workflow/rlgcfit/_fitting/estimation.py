"""One die's sweeps, fitted together under any law for their line."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic

import numpy as np

from rlgcfit._arrays import Real, power
from rlgcfit._fitting.covariance import Covariance
from rlgcfit._fitting.joint import Joint, M
from rlgcfit._fitting.noise import NoiseSample
from rlgcfit._fitting.objective import Objective
from rlgcfit._fitting.outliers import Outlier
from rlgcfit._fitting.solver import Minimum, Solution, Start, beside, descend
from rlgcfit._fitting.starts import guess_like, starts_from
from rlgcfit._fitting.uncertainty import from_residuals
from rlgcfit._setup.laws import LAWS, Law
from rlgcfit._setup.setup import Setup

# BIC asks ln n of each further coefficient. Few independent errors make chance gains large, though.
_LEAST_PRICE = 4.0
_FEWEST_A_PART = 3  # independent errors along the band, in a real or an imaginary part
_FINEST = 1e-6  # a residual below this is the file's rounding


@dataclass(frozen=True)
class Located:
    """A sweep and its own plain fit, from which every further fit starts."""

    objective: Objective
    solution: Solution
    noise: NoiseSample | None


@dataclass(frozen=True)
class Outcome:
    """A fit under one law. The sequences hold one item for each sweep."""

    objectives: Sequence[Objective]
    solutions: Sequence[Solution]
    embeddings: Sequence[Real]  # each takes a sweep's free coefficients to the covariance's
    names: Sequence[str]  # of the covariance's coefficients
    covariance: Covariance
    outliers: Sequence[Outlier] = ()


class Estimation(ABC, Generic[M]):
    def __init__(self, sweeps: Sequence[Located]) -> None:
        self._sweeps = sweeps
        self._minima: dict[str, tuple[Joint[M], Minimum]] = {}

    @abstractmethod
    def outcome(self, law: Law) -> Outcome: ...

    @abstractmethod
    def _member(self, index: int, law: Law) -> M:
        """One sweep's share of the sum of squares."""

    @abstractmethod
    def _gain(self, before: Real, after: Real) -> tuple[float, float]:
        """For a fall from one residual to another: twice the log of the likelihoods' ratio, and
        how much of that each further coefficient must bring."""

    def simplest(self, laws: Sequence[Law]) -> Law:
        """The simplest law that no richer one fits clearly better."""
        best = laws[0]
        for law in laws[1:]:
            joint, minimum = self._minimum(law)
            if minimum.converged and self._pays(best, law, joint.residual(minimum.values)):
                best = law
        return best

    def better_than(self, law: Law) -> Law | None:
        """One of the next richer laws, if that fits clearly better."""
        hopeful = [LAWS[name] for name in law.richer if self._promises(law, LAWS[name])]
        best = self.simplest([law, *hopeful])
        return None if best is law else best

    def _promises(self, law: Law, richer: Law) -> bool:
        """Whether one linear step gains at least half of what it must. That spares most fits."""
        joint = self._joint(richer)
        start = self._starts(joint, self._minimum(law))[0]
        scales = {n: start.scales[n] for n, c in joint.coefficients.items() if not c.fixed}
        residual, jacobian = joint.residual(start.values), joint.jacobian(start.values, scales)
        if not (np.isfinite(residual).all() and np.isfinite(jacobian).all()):
            return False
        step = np.linalg.lstsq(jacobian @ jacobian.T, jacobian @ residual)[0]
        return self._pays(law, richer, residual - step @ jacobian, 0.5)

    def _pays(self, simple: Law, rich: Law, after: Real, discount: float = 1.0) -> bool:
        joint, minimum = self._minimum(simple)
        gain, price = self._gain(joint.residual(minimum.values), after)
        lines = len(self._sweeps[0].objective.setup.suffixes)
        added = lines * (len(rich.coefficients) - len(simple.coefficients))
        return gain > discount * max(added, 1) * price

    def _joint(self, law: Law) -> Joint[M]:
        return Joint([self._member(index, law) for index in range(len(self._sweeps))])

    def _minimum(self, law: Law) -> tuple[Joint[M], Minimum]:
        if law.name not in self._minima:
            joint = self._joint(law)
            ends = [descend(joint, start, hurried=True) for start in self._starts(joint)]
            if len(ends) > 1:
                ends.sort(key=lambda end: (not end.converged, _squares(joint, end)))
            self._minima[law.name] = joint, ends[0]
        return self._minima[law.name]

    def _starts(self, joint: Joint[M], near: tuple[Joint[M], Minimum] | None = None) -> list[Start]:
        """From an earlier fit, by default each sweep's own. A new law starts from its line."""
        earlier: list[tuple[Setup, Minimum]] = [
            (s.objective.setup, s.solution) for s in self._sweeps
        ]
        if near:
            earlier = [
                *zip((m.setup for m in near[0].members), near[0].split(near[1]), strict=True)
            ]
        by_member = []
        for sweep, member, (setup, found) in zip(self._sweeps, joint.members, earlier, strict=True):
            old = () if setup.law is member.setup.law else sum(setup.line_names.values(), ())
            kept = {name: value for name, value in found.values.items() if name not in old}
            guess = guess_like(replace(sweep.objective, setup=setup), found)
            starts = starts_from(guess, replace(sweep.objective, setup=member.setup))
            own = [Start({**start.values, **kept}, start.scales) for start in starts]
            by_member.append(own if old else own[:1])
        return [joint.start(starts) for starts in zip(*by_member, strict=False)]

    def _beside_sweeps(
        self, joint: Joint[M], minimum: Minimum
    ) -> tuple[list[Objective], list[Solution]]:
        objectives = [
            replace(sweep.objective, setup=member.setup)
            for sweep, member in zip(self._sweeps, joint.members, strict=True)
        ]
        return objectives, list(map(beside, objectives, joint.split(minimum)))

    @staticmethod
    def _embeddings(joint: Joint[M], minimum: Minimum) -> list[Real]:
        return [joint.embedding(index, minimum.scales) for index in range(len(joint.members))]


class Plain(Estimation[Objective]):
    """Least squares with equal weights, and an uncertainty that is judged from the residual."""

    def __init__(self, sweeps: Sequence[Located]) -> None:
        super().__init__(sweeps)
        if len(sweeps) == 1:  # its own fit is then the answer under its own law
            (only,) = sweeps
            self._minima[only.objective.setup.law.name] = Joint([only.objective]), only.solution

    def outcome(self, law: Law) -> Outcome:
        joint, minimum = self._minimum(law)
        objectives, solutions = (
            (list(joint.members), [minimum])
            if isinstance(minimum, Solution)
            else self._beside_sweeps(joint, minimum)
        )
        covariance = from_residuals(joint, minimum, solutions, [s.noise for s in self._sweeps])
        embeddings = self._embeddings(joint, minimum)
        return Outcome(objectives, solutions, embeddings, list(minimum.scales), covariance)

    def _member(self, index: int, law: Law) -> Objective:
        objective = self._sweeps[index].objective
        return replace(objective, setup=replace(objective.setup, law=law))

    def _gain(self, before: Real, after: Real) -> tuple[float, float]:
        """A smooth residual holds far fewer independent errors than points. With a correlation ρ
        between neighbours, n points count as n(1 − ρ)/(1 + ρ), as for an AR(1) process."""
        observations, rest = 0.0, after
        for sweep in self._sweeps:
            objective = sweep.objective
            parts = 2 * objective.features(objective.s[:1]).size
            own, rest = np.split(rest, [objective.used.size * parts])
            r = own.reshape(-1, parts)[objective.used]
            rho = max(np.vdot(r[1:], r[:-1]) / (np.vdot(r, r) + 1e-300), 0.0)
            observations += max(r.size * (1 - rho) / (1 + rho), _FEWEST_A_PART * parts)
        floor = max(self._out_of_reach, 0.0) + after.size * _FINEST**2
        ratio = (before @ before + floor) / (after @ after + floor)
        return observations * math.log(ratio), max(math.log(observations), _LEAST_PRICE)

    @cached_property
    def _out_of_reach(self) -> float:
        """The part of the sum of squares that no law can change, such as that by which the ports
        differ. It shows how large the bench's errors are, which a richer law might be fitting."""
        return sum(
            float(
                own.solution.squares.sum()
                - power(own.objective.residual(own.solution.values)).sum()
            )
            for own in self._sweeps
        )


def _squares(joint: Joint[M], minimum: Minimum) -> float:
    total = float(np.sum(joint.residual(minimum.values) ** 2))
    return total if math.isfinite(total) else math.inf
