"""Where the likelihood peaks, and what it looks like there.

Two items meet at most once. So given each judge's chance of having compared them, the effect of
turning that pair round in the centre is known. Adding up those effects gives a table of margins:
a stand-in for the likelihood that is cheap, and is as good as its nearness to the reference.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import logit

from bayesrank.distances import KENDALL
from bayesrank.kernels.compiled import Floats, Ints, as_floats, as_ints
from bayesrank.kernels.kemeny import kemeny_ranks
from bayesrank.kernels.rows import distinct_rows, pairwise_wins
from bayesrank.likelihoods.isr import arrivals, polynomials
from bayesrank.likelihoods.mallows.sweeps import reinsert

_JUDGES_AS_STARTS, _CLIMBS, _MOST_TOPS = 3, 256, 12
_GREEDY = 1e6
_ROUNDS = 6
_ROUND_WORK, _FINAL_WORK = 3e7, 5e8
_SWEEPS_FOR_SHARES = 64
NEGLIGIBLE_LOG_RATIO = 30.0


class Reference(NamedTuple):
    center: Ints
    p: float
    shares: Floats
    """``[i, j]``: about how likely the centre is to have item i above j."""
    margins: Floats
    """Kendall costs that, times the log odds of ``p``, resemble the likelihood."""

    def cost(self, center: Ints) -> float:
        return float(self.margins[center[:, None] > center].sum())

    def shares_at(self, rng: np.random.Generator, p: float) -> Floats:
        """``shares`` under the stand-in at this ``p``."""
        nearby, items = (
            np.tile(self.center, (_SWEEPS_FOR_SHARES + 1, 1)),
            np.arange(len(self.center)),
        )
        for index in range(1, len(nearby)):
            nearby[index] = nearby[index - 1]
            reinsert(rng, KENDALL, self.margins, nearby[index], logit(p), items)
        return shares_of(nearby)


def log_chances(shares: Floats, p: float) -> Floats:
    """For comparisons under a centre that is known only through ``shares``."""
    p = min(max(p, 1e-3), 1 - 1e-3)
    return shares * np.log(p) + (1 - shares) * np.log1p(-p)


def shares_of(centers: Ints) -> Floats:
    return pairwise_wins(as_ints(centers), np.full(len(centers), 1 / len(centers)))


def find_references(rankings: Ints, counts: Floats) -> list[Reference]:
    """The ends of stochastic EM from several starts, best first, but for the hopeless ones."""
    rng, n_items = np.random.default_rng(0), rankings.shape[1]
    judges = rng.choice(rankings, _JUDGES_AS_STARTS, p=counts / counts.sum())
    even = np.full((n_items, n_items), 0.5)
    neutral = _improve(rng, rankings, counts, Reference(judges[0], 0.6, even, even), _FINAL_WORK)
    # Preferences that run in a circle give distant peaks.
    tops = [_climb(rng, neutral.margins, rng.permutation(n_items) + 1) for _ in range(_CLIMBS)]
    tops = sorted(distinct_rows(np.array(tops))[0], key=neutral.cost)[:_MOST_TOPS]
    found: dict[tuple, Reference] = {}
    for start in (kemeny_ranks(neutral.margins), *tops, *judges):
        reference = Reference(start, 0.6, shares_of(start[None]), even)
        for _ in range(_ROUNDS):
            reference = _improve(rng, rankings, counts, reference, _ROUND_WORK)
            if tuple(reference.center) in found:
                break
        found.setdefault(tuple(reference.center), reference)
    log_densities = {key: _rough_height(rankings, counts, x) for key, x in found.items()}
    # A row's rough log probability can be off by about 0.7.
    lowest = max(log_densities.values()) - NEGLIGIBLE_LOG_RATIO - 4 * np.linalg.norm(counts)
    kept = sorted(
        (key for key in found if log_densities[key] > lowest), key=log_densities.__getitem__
    )[::-1]
    final = [_improve(rng, rankings, counts, found[key], _FINAL_WORK) for key in kept]
    return list({tuple(reference.center): reference for reference in final}.values())


def _improve(
    rng: np.random.Generator, rankings: Ints, counts: Floats, old: Reference, work: float
) -> Reference:
    n_items, logs = rankings.shape[1], log_chances(old.shares, old.p)
    sweeps = int(np.clip(work / (8 * rankings.size * n_items), 16, 2048))
    met = arrivals.meeting_chances(rankings, logs, sweeps, int(rng.integers(2**62)))
    right, wrong = (np.log1p(met * (chance / np.exp(logs) - 1)) for chance in (old.p, 1 - old.p))
    gains = np.tensordot(counts, right - wrong, 1) / logit(old.p)
    margins = as_floats((gains - gains.T) / 2)
    center = _climb(rng, margins, old.center)
    shares = old._replace(center=center, margins=margins).shares_at(rng, old.p)
    meetings = np.tensordot(counts, met, 1)
    p = ((meetings * shares).sum() + 1) / (meetings.sum() + 2)
    return Reference(center, float(np.clip(p, 0.51, 0.999)), shares, margins)


def _climb(rng: np.random.Generator, margins: Floats, start: Ints) -> Ints:
    center = start.copy()
    reinsert(rng, KENDALL, margins, center, _GREEDY, np.tile(rng.permutation(len(center)), 8))
    return center


def _rough_height(rankings: Ints, counts: Floats, reference: Reference) -> float:
    center, p = reference.center, reference.p
    sample = arrivals.sample_orders(rankings, log_chances(shares_of(center[None]), p), 64, 0)
    estimate = arrivals.sampled_polynomials(sample, rankings, center)
    return float(counts @ polynomials.evaluate(estimate, len(center), p)[0])
