"""The best fit to a sweep, from no start values."""

from collections.abc import Iterable, Iterator

from rlgcfit._arrays import rms
from rlgcfit._fitting.objective import Objective
from rlgcfit._fitting.scan import scan
from rlgcfit._fitting.solver import Solution, solve
from rlgcfit._fitting.starts import Guess, by_inversion, starts_from

# A wrong minimum misses by about as much as the transmissions themselves. A fit whose residual
# is this small a part of them is taken as the right one; the first where inversion is exact.
_CLOSE_IF_INVERTIBLE, _CLOSE = 0.25, 0.05
_GUESSES = 8


def best_fit(objective: Objective) -> Solution:
    structure = objective.model.structure
    solutions = []
    if not structure.feeds and (guess := by_inversion(objective)):
        solutions.append(_best(_from_guess(objective, guess)))
        close = _CLOSE_IF_INVERTIBLE if structure.invertible else _CLOSE
        if solutions[0].converged and solutions[0].rms < close * transmission(objective):
            return solutions[0]

    guesses, points = scan(objective, _GUESSES)
    coarse, trials = objective.take(points), []
    for guess in guesses:
        trials.append(_best(_from_guess(coarse, guess)))
        # Feeds can mimic much of a plain line, so only a ring's close fit ends the search.
        if structure.topology.ports > 2 and trials[-1].rms < _CLOSE * transmission(objective):
            break
    return _best([*solutions, solve(objective, min(trials, key=lambda s: s.rms).as_start)])


def transmission(objective: Objective) -> float:
    """The rms size of the measured transmissions."""
    return rms(objective.s[:, objective.transmissions][objective.used])


def _from_guess(objective: Objective, guess: Guess) -> Iterator[Solution]:
    return (solve(objective, start) for start in starts_from(guess, objective))


def _best(solutions: Iterable[Solution]) -> Solution:
    """The smallest residual; but between near equals, the one that converged."""
    return min(solutions, key=lambda solution: solution.rms * (1 if solution.converged else 1.01))
