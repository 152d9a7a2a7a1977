"""The Plackett–Luce likelihood as a function of posterior draws."""

from dataclasses import dataclass

import numpy as np

from bayesrank.kernels.compiled import Floats, Ints, as_floats, as_ints
from bayesrank.kernels.likelihood import Draws, Likelihood, ranks_by_value
from bayesrank.kernels.listed import ListedRows
from bayesrank.likelihoods.plackett_luce import row_probs


@dataclass(frozen=True)
class PlackettLuceLikelihood(Likelihood):
    name = "plackett_luce"
    parameters = ("utility",)
    takes_listed_rows = True

    def log_probs(self, rows: Ints | ListedRows, draws: Draws) -> Floats:
        if not isinstance(rows, ListedRows):
            entries, seen = row_probs.as_entries(as_ints(rows)), slice(None)
        elif not len(rows.item):
            return np.zeros((len(rows), len(draws["utility"])))
        else:
            rows, seen = rows.narrowed()
            entries = rows.starts, rows.item, rows.rank, rows.rest
        return row_probs.log_prob_matrix(*entries, as_floats(draws["utility"][:, seen])).T

    def draw(self, rng: np.random.Generator, draws: Draws) -> Ints:
        return row_probs.draw_plackett_luce(rng, draws["utility"])

    def central_ranks(self, draws: Draws) -> Ints:
        return ranks_by_value(draws["utility"])
