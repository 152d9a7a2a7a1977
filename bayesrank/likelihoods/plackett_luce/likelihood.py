"""The Plackett–Luce likelihood as a function of posterior draws."""

from dataclasses import dataclass

import numpy as np

from bayesrank.kernels.compiled import Floats, Ints, as_floats, as_ints
from bayesrank.kernels.likelihood import Draws, Likelihood, ranks_by_value
from bayesrank.likelihoods.plackett_luce import row_probs
from bayesrank.rows.sparse import SparseRows


@dataclass(frozen=True)
class PlackettLuceLikelihood(Likelihood):
    name = "plackett_luce"
    parameters = ("utility",)
    takes_sparse_rows = True

    def log_probs(self, rows: Ints | SparseRows, draws: Draws) -> Floats:
        utilities = draws["utility"]
        if not isinstance(rows, SparseRows):
            entries = row_probs.as_entries(as_ints(rows))
        elif not len(rows.item):
            return np.zeros((len(rows), len(utilities)))
        else:
            rows, seen = rows.narrowed()
            entries, utilities = (rows.starts, rows.item, rows.rank, rows.rest), utilities[:, seen]
        return row_probs.log_prob_matrix(*entries, as_floats(utilities)).T

    def draw(self, rng: np.random.Generator, draws: Draws) -> Ints:
        return row_probs.draw_plackett_luce(rng, draws["utility"])

    def central_ranks(self, draws: Draws) -> Ints:
        return ranks_by_value(draws["utility"])
