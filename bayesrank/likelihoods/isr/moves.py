"""Moves for the centre of observed ISR rows, where each new centre is dear to weigh."""

import numpy as np
from scipy.special import logit

from bayesrank.distances import KENDALL
from bayesrank.inference.point_function import OfPoint, Point
from bayesrank.inference.steps.jumps import Mode, jump
from bayesrank.kernels.compiled import Floats, Ints
from bayesrank.kernels.proposals import accepts, propose
from bayesrank.likelihoods.isr.judges import Judges
from bayesrank.likelihoods.isr.references import NEGLIGIBLE_LOG_RATIO
from bayesrank.likelihoods.mallows.sweeps import reinsert

_WORK_PER_DRAW = 4e6
_MOST_PROPOSALS = 6
_POWERS = (1.0, 1.0, 0.5)
_POWERS_AT_START = np.geomspace(1e-4, 0.5, 20)


class ScreenedMoves:
    """Proposes by Gibbs draws under a cheap stand-in, and accepts by the model's own density.

    The stand-in's errors cost only acceptances (Christen and Fox, 2005). Some proposals ignore it,
    as far as they can be afforded, and some flatten it, so that it hides no part of the posterior.
    """

    def __init__(self, name: str, judges: Judges, p: OfPoint, log_density: OfPoint) -> None:
        self._name, self._p, self._log_density = name, p, log_density
        self._affordable = min(_WORK_PER_DRAW / judges.work, _MOST_PROPOSALS)
        # Weighing them here leaves their polynomials for all the chains.
        heights = [judges.total(x.center, x.p)[0] for x in judges.references]
        self._references = [
            reference
            for reference, height in zip(judges.references, heights, strict=True)
            if height > max(heights) - NEGLIGIBLE_LOG_RATIO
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
