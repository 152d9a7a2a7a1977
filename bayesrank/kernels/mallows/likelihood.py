"""The Mallows likelihood as a function of posterior draws."""

from dataclasses import dataclass

import numpy as np

from bayesrank.kernels.compiled import Floats, Ints, as_floats, as_ints
from bayesrank.kernels.distances import distance_code
from bayesrank.kernels.likelihoods import Draws, Likelihood
from bayesrank.kernels.mallows import row_sums, tally
from bayesrank.kernels.mallows.draws import draw_mallows
from bayesrank.kernels.mallows.tail_tables import tail_table_work
from bayesrank.kernels.normalizer import estimate_errors, log_normalizer, normal_error


@dataclass(frozen=True)
class MallowsLikelihood(Likelihood):
    name = "mallows"
    parameters = ("center", "theta")

    distance: str
    normalizer: str

    def log_probs(self, rows: Ints, draws: Draws) -> Floats:
        code, thetas = distance_code(self.distance), as_floats(draws["theta"])
        tally.check_affordable(code, rows)
        psis = log_normalizer(thetas, rows.shape[1], self.distance, self.normalizer)
        return row_sums.log_prob_matrix(as_ints(rows), code, as_ints(draws["center"]), thetas, psis)

    def draw(self, rng: np.random.Generator, draws: Draws) -> Ints:
        return draw_mallows(rng, distance_code(self.distance), draws["center"], draws["theta"])

    def central_ranks(self, draws: Draws) -> Ints:
        return draws["center"]

    def is_antimode(self, draws: Draws) -> np.ndarray:
        return draws["theta"] < 0

    def work(self, rows: Ints) -> float:
        code = distance_code(self.distance)
        use_table, work = row_sums.plan_rows(code, as_ints(rows))
        return (
            work.sum()
            + 10.0 * rows.size
            + (tail_table_work(code, rows.shape[1]) if use_table else 0)
        )

    @property
    def approximation(self) -> str | None:
        names = {
            "normal": "normal approximation to the normalizer",
            "estimate": "Monte Carlo estimate of the normalizer",
        }
        return names.get(self.normalizer)

    @property
    def remedy(self) -> str:
        better = 'normalizer="auto", or ' * (self.normalizer == "normal")
        return f"Use {better}kendall, footrule, cayley or hamming, which are exact at any size."

    def approximation_errors(self, rows: Ints, draws: Draws) -> Floats:
        arguments = (self.distance, rows.shape[1], _typical(draws["theta"]))
        if self.normalizer == "normal":
            return np.outer(rows.max(axis=1) > 1, -normal_error(*arguments))
        return np.outer(rows.max(axis=1) > 1, np.linalg.norm(estimate_errors(*arguments), axis=0))

    def distortion(self, rows: Ints, counts: Ints, draws: Draws, errors: Floats) -> float:
        if self.normalizer == "normal":
            return super().distortion(rows, counts, draws, errors)
        # An error that is the same at every theta moves LOO, but not the posterior.
        parts = estimate_errors(self.distance, rows.shape[1], _typical(draws["theta"]))
        return float(counts.sum() * np.linalg.norm(np.ptp(parts, axis=1)))


def _typical(thetas: Floats) -> Floats:
    return np.quantile(thetas, np.linspace(0.05, 0.95, 7))
