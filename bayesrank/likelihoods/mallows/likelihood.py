"""The Mallows likelihood as a function of posterior draws."""

import json
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesrank.compose.completions.likelihood import DEAR_ROW_WORK, CenteredLikelihood
from bayesrank.distances import DistanceLike, custom, distance_code
from bayesrank.distances.normalizer import estimate_errors, log_normalizer, normal_error
from bayesrank.kernels.compiled import Floats, Ints, as_floats, as_ints
from bayesrank.kernels.likelihood import Draws
from bayesrank.likelihoods.mallows import row_sums, statistics
from bayesrank.likelihoods.mallows.draws import draw_mallows
from bayesrank.likelihoods.mallows.partial_sums import tail_table_work
from bayesrank.likelihoods.mallows.sampled_rows import (
    MOST_WORK_PER_EVALUATION,
    mallows_rows_to_sample,
    mallows_work,
)


@dataclass(frozen=True)
class MallowsLikelihood(CenteredLikelihood):
    name = "mallows"
    parameters = ("center", "theta")

    distance: DistanceLike
    normalizer: str

    def to_record(self) -> dict[str, Any]:
        record = super().to_record()
        if isinstance(self.distance, custom.Distance):
            record["custom_distance"] = json.dumps(custom.describe(record.pop("distance")))
        return record

    @classmethod
    def from_record(cls, options: dict[str, Any]) -> "MallowsLikelihood":
        if "custom_distance" in options:
            options["distance"] = custom.find(json.loads(options.pop("custom_distance")))
        return cls(**options)

    @property
    def code(self) -> int:
        return distance_code(self.distance)

    def check_affordable(self, rows: Ints) -> None:
        statistics.check_affordable(self.code, rows)

    def rows_to_sample(self, rows: Ints, counts: Ints) -> np.ndarray:
        return mallows_rows_to_sample(self.code, rows, counts)

    def can_sum(self, rows: Ints) -> bool:
        return self.work(rows) <= MOST_WORK_PER_EVALUATION

    def are_dear(self, rows: Ints) -> np.ndarray:
        return mallows_work(self.code, rows, np.ones(len(rows))) > DEAR_ROW_WORK

    def weight_terms(self, draws: Draws) -> tuple[Floats, Floats]:
        thetas, n_items = as_floats(draws["theta"]), draws["center"].shape[1]
        psis = log_normalizer(thetas, n_items, self.distance, self.normalizer)
        return thetas, psis - math.lgamma(n_items + 1)

    def summed_log_probs(self, rows: Ints, draws: Draws) -> Floats:
        code, thetas = self.code, as_floats(draws["theta"])
        psis = log_normalizer(thetas, rows.shape[1], self.distance, self.normalizer)
        return row_sums.log_prob_matrix(as_ints(rows), code, as_ints(draws["center"]), thetas, psis)

    def draw(self, rng: np.random.Generator, draws: Draws) -> Ints:
        return draw_mallows(rng, distance_code(self.distance), draws["center"], draws["theta"])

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
    def sum_approximation(self) -> str | None:
        names = {
            "normal": "normal approximation to the normalizer",
            "estimate": "Monte Carlo estimate of the normalizer",
        }
        return names.get(self.normalizer)

    @property
    def remedy(self) -> str:
        if self.normalizer == "normal":
            return 'Use normalizer="auto".'
        return "Use kendall, footrule, cayley or hamming, which are exact at any size."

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
