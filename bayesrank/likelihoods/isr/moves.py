"""Moves for the centre of observed ISR rows, where each new centre is dear to weigh."""

import numpy as np
from scipy.special import logit

from bayesrank.distances import KENDALL
from bayesrank.graphs.variables import ISRVariable, UniformVariable
from bayesrank.inference.point_function import Move, OfPoint, Point
from bayesrank.inference.steps.jumps import Mode, jump
from bayesrank.inference.steps.special_moves import CenteredRows, SpecialMoves, special_moves
from bayesrank.inference.steps.structure import Structure
from bayesrank.kernels.compiled import Floats, Ints
from bayesrank.kernels.proposals import accepts, propose
from bayesrank.likelihoods.isr.judges import Judges, shared_judges
from bayesrank.likelihoods.isr.references import NEGLIGIBLE_LOG_RATIO
from bayesrank.likelihoods.mallows.sweeps import reinsert

_WORK_PER_DRAW = 4e6
_MOST_PROPOSALS = 6
_POWERS = (1.0, 1.0, 0.5)
_POWERS_AT_START = np.geomspace(1e-4, 0.5, 20)
_WORK_WORTH_SCREENING = 2e4


def is_worth_screening(judges: Judges) -> bool:
    return judges.work > _WORK_WORTH_SCREENING


@special_moves.register(ISRVariable)
def _moves(op: ISRVariable, rows: CenteredRows, structure: Structure) -> SpecialMoves:
    judges = shared_judges(rows.patterns, rows.counts, op.points)
    is_uniform = isinstance(rows.center.owner.op, UniformVariable)
    if not (rows.is_alone and is_uniform and is_worth_screening(judges)):
        return SpecialMoves()
    value = structure.model.rvs_to_values[rows.center]
    p, log_density = structure.compile(rows.spread), structure.compiled_log_density(value)
    moves = [ScreenedMoves(value.name, judges, p, log_density)]
    return SpecialMoves(moves, replace_search=True, replace_local_moves=True)


class ScreenedMoves(Move):
    """Proposes by Gibbs draws under a cheap stand-in, and accepts by the model's own density.

    The stand-in's errors cost only acceptances (Christen and Fox, 2005). Some proposals ignore it,
    as far as they can be afforded, and some flatten it, so that it hides no part of the posterior.
    """

    def __init__(self, name: str, judges: Judges, p: OfPoint, log_density: OfPoint) -> None:
        self._name, self._p, self._log_density = name, p, log_density
        self._affordable = min(_WORK_PER_DRAW / judges.work, _MOST_PROPOSALS)
        # Weighing them here leaves their polynomials for all the chains.
        log_likelihoods = [judges.total(x.center, x.p)[0] for x in judges.references]
        self._references = [
            reference
            for reference, log_likelihood in zip(judges.references, log_likelihoods, strict=True)
            if log_likelihood > max(log_likelihoods) - NEGLIGIBLE_LOG_RATIO
        ]
        self._modes = [Mode(reference.center) for reference in self._references]

    def start(self, rng: np.random.Generator, point: Point, tune: int) -> Point:
        """From a random centre, which finds a peak as the stand-in sharpens."""
        reference = self._references[rng.integers(len(self._references))]
        center = rng.permutation(reference.center)
        for power in _POWERS_AT_START:
            theta, items = power * logit(reference.p), rng.permutation(len(center))
            reinsert(rng, KENDALL, reference.margins, center, theta, items)
        return point | {self._name: center}

    def move(self, rng: np.random.Generator, point: Point, tuning: bool) -> Point:
        def log_density(ranks: Ints, _: Floats | None = None) -> float:
            return float(self._log_density(point | {self._name: ranks}))

        center, _ = jump(rng, log_density, point[self._name], np.zeros(0), self._modes)
        current, log_odds = log_density(center), logit(np.clip(self._p(point), 1e-9, 1 - 1e-9))
        for turn in range(max(2, int(self._affordable)) + (rng.random() < self._affordable / 2)):
            proposal, screened = center.copy(), 0.0
            if turn < max(2, int(self._affordable)):
                reference = self._references[rng.integers(len(self._references))]
                theta = log_odds * _POWERS[rng.integers(len(_POWERS))]
                items = rng.permutation(len(center))[: rng.integers(len(center)) + 1]
                reinsert(rng, KENDALL, reference.margins, proposal, theta, items)
                screened = theta * (reference.cost(center) - reference.cost(proposal))
            else:
                propose(rng, center, proposal)
            if not np.array_equal(proposal, center):
                proposed = log_density(proposal)
                if accepts(rng, proposed - current - screened):
                    center, current = proposal, proposed
        return point | {self._name: center}
