"""The Plackett–Luce likelihood as a function of posterior draws."""

from dataclasses import dataclass

import numpy as np

from bayesrank.kernels.compiled import Floats, Ints, as_floats, as_ints
from bayesrank.kernels.likelihoods import Draws, Likelihood, ranks_by_value
from bayesrank.kernels.plackett_luce import row_probs


@dataclass(frozen=True)
class PlackettLuceLikelihood(Likelihood):
    name = "plackett_luce"
    parameters = ("utility",)

    def log_probs(self, rows: Ints, draws: Draws) -> Floats:
        return row_probs.log_prob_matrix(as_ints(rows), as_floats(draws["utility"]))

    def draw(self, rng: np.random.Generator, draws: Draws) -> Ints:
        return row_probs.draw_plackett_luce(rng, draws["utility"])

    def central_ranks(self, draws: Draws) -> Ints:
        return ranks_by_value(draws["utility"])
