"""The ISR likelihood under posterior draws."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import logit

from bayesrank.compose.completions.likelihood import DEAR_ROW_WORK, CenteredLikelihood
from bayesrank.compose.completions.state import ISR, LEAST_DOUBT
from bayesrank.kernels.compiled import Floats, Ints, as_floats, as_ints
from bayesrank.kernels.completions import COMPLETE, count_completions
from bayesrank.kernels.likelihood import Draws, spread_draws
from bayesrank.kernels.packed import check_points
from bayesrank.kernels.rows import distinct_rows
from bayesrank.likelihoods.isr import arrivals, judges, row_probs
from bayesrank.likelihoods.isr.polynomials import EXACT_LIMIT, exact_polynomials, exact_work
from bayesrank.likelihoods.isr.references import log_chances, shares_of
from bayesrank.likelihoods.isr.sampled_rows import isr_rows_to_sample

_DRAWS_CHECKED = 40
_MOST_CLUSTERS = 6
_LARGEST_SHIFT = 4.0


@dataclass(frozen=True)
class ISRLikelihood(CenteredLikelihood):
    name = "isr"
    parameters = ("center", "p")
    n_items: int
    points: int

    def __post_init__(self) -> None:
        judges.check_items(self.n_items)
        check_points(self.points)

    @property
    def code(self) -> int:
        return ISR

    def check_affordable(self, rows: Ints) -> None:
        judges.check_affordable(rows, self.points)

    def rows_to_sample(self, rows: Ints, counts: Ints) -> np.ndarray:
        return isr_rows_to_sample(rows, counts, self.points)

    def can_sum(self, rows: Ints) -> bool:
        return judges.why_unaffordable(rows, self.points) is None

    def are_dear(self, rows: Ints) -> np.ndarray:
        completions = count_completions(as_ints(rows), COMPLETE)
        if self.n_items > EXACT_LIMIT:
            return completions > 0
        return (completions > 1) & (completions * exact_work(self.n_items) > DEAR_ROW_WORK)

    def weight_terms(self, draws: Draws) -> tuple[Floats, Floats]:
        return logit(np.clip(draws["p"], LEAST_DOUBT, 1 - LEAST_DOUBT)), np.zeros(len(draws["p"]))

    def summed_log_probs(self, rows: Ints, draws: Draws, seed: int = 2) -> Floats:
        completed, ps = judges.Completed(rows), as_floats(draws["p"])
        centers, which, _ = distinct_rows(as_ints(draws["center"]))
        log_probs = np.empty((len(rows), len(ps)))
        exact = self.n_items <= EXACT_LIMIT
        labels = np.zeros(len(centers), int) if exact else _cluster(centers, float(ps.mean()))
        for label in np.unique(labels):
            find = partial(exact_polynomials, completed.rankings)
            if not exact:
                members = labels[which] == label
                logs = log_chances(shares_of(centers[which[members]]), float(ps[members].mean()))
                sample = arrivals.sample_orders(completed.rankings, logs, self.points, seed)
                find = partial(arrivals.sampled_polynomials, sample, completed.rankings)
            for index in np.flatnonzero(labels == label):
                polynomials = find(centers[index])
                for draw in np.flatnonzero(which == index):
                    log_probs[:, draw] = completed.log_probs(polynomials, ps[draw])[0]
        return log_probs

    def draw(self, rng: np.random.Generator, draws: Draws) -> Ints:
        return row_probs.draw(rng, as_ints(draws["center"]), as_floats(draws["p"]))

    def work(self, rows: Ints) -> float:
        each = (
            25.0 * self.points * self.n_items**2
            if self.n_items > EXACT_LIMIT
            else exact_work(self.n_items)
        )
        return each * count_completions(as_ints(rows), COMPLETE).sum()

    @property
    def sum_approximation(self) -> str | None:
        if self.n_items <= EXACT_LIMIT or self.sweeps:
            return None
        return f"estimate from {self.points:,} sampled presentation orders for each judge"

    @property
    def remedy(self) -> str:
        return f"Fit again with points={4 * self.points}, or select at most {EXACT_LIMIT} items."

    def approximation_errors(self, rows: Ints, draws: Draws) -> Floats:
        some = spread_draws(draws, _DRAWS_CHECKED)
        return (
            self.summed_log_probs(rows, some, 3) - self.summed_log_probs(rows, some, 4)
        ) / np.sqrt(2)

    def total_error(self, counts: Ints, errors: Floats) -> float:
        # Rows err independently.
        return float(np.sqrt(counts**2 @ (errors**2).mean(axis=1)))

    def distortion(self, rows: Ints, counts: Ints, draws: Draws, errors: Floats) -> float:
        """The spread of the sampler's own estimate, less a fresh one made where its draws lie.

        An error that is the same in every draw moves LOO, but not the posterior.
        """
        some, is_fixed = (
            spread_draws(draws, _DRAWS_CHECKED),
            not np.ptp(draws["center"], axis=0).any(),
        )
        own = judges.shared_judges(as_ints(rows), counts, self.points, is_fixed)
        used = [own.total(*draw)[0] for draw in zip(some["center"], some["p"], strict=True)]
        return float(np.std(used - counts @ self.summed_log_probs(rows, some, 3)))


def _cluster(centers: Ints, p: float) -> Ints:
    """Label centres that are near enough to share sampled orders, by farthest-point clustering."""
    shifts: list[list[float]] = []
    leader = 0
    while len(shifts) < _MOST_CLUSTERS:
        shares = shares_of(centers[[leader]])
        shifts.append([judges.shift(center, shares, p) for center in centers])
        leader = int(np.min(shifts, axis=0).argmax())
        if np.min(shifts, axis=0)[leader] < _LARGEST_SHIFT:
            break
    return np.argmin(shifts, axis=0)
