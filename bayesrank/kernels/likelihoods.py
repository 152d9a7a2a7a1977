"""Each family's likelihood as a function of posterior draws, with no PyMC model behind it.

Summaries, predictions, LOO and WAIC are written once, against this interface.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from bayesrank.kernels.compiled import Floats, Ints, as_floats, as_ints
from bayesrank.kernels.distances import distance_code
from bayesrank.kernels.mallows import row_sums, tally
from bayesrank.kernels.mallows.draws import draw_mallows
from bayesrank.kernels.normalizer import log_normalizer, normal_error
from bayesrank.kernels.plackett_luce import row_probs

type Draws = Mapping[str, np.ndarray]
"""Each parameter's values, with the draws along the first axis."""


@dataclass(frozen=True)
class Likelihood:
    name: ClassVar[str]
    parameters: ClassVar[tuple[str, ...]]

    def log_probs(self, rows: Ints, draws: Draws) -> Floats:
        """Rows × draws."""
        raise NotImplementedError

    def draw(self, rng: np.random.Generator, draws: Draws) -> Ints:
        """A new judge for each draw."""
        raise NotImplementedError

    def central_ranks(self, draws: Draws) -> Ints:
        """Draws × items: the ranking that each draw is built around."""
        raise NotImplementedError

    def is_antimode(self, draws: Draws) -> np.ndarray | bool:
        """For each draw, whether judges avoid its central ranking."""
        return False

    @property
    def approximation(self) -> str | None:
        """What is approximate about this likelihood, if anything."""
        return None

    @property
    def remedy(self) -> str:
        """What to do when the approximation's error matters."""
        raise NotImplementedError

    def approximation_errors(self, rows: Ints, draws: Draws) -> Floats:
        """Rows × a few typical draws: the approximation's error in the log probability."""
        raise NotImplementedError


def ranks_by_value(values: Floats) -> Ints:
    """Rank 1 for the highest."""
    return np.argsort(np.argsort(-values, kind="stable")) + 1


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

    @property
    def approximation(self) -> str | None:
        return "normal approximation to the normalizer" if self.normalizer == "normal" else None

    @property
    def remedy(self) -> str:
        return (
            'Use normalizer="exact", or a distance that is exact at any size: kendall, footrule, '
            "cayley or hamming."
        )

    def approximation_errors(self, rows: Ints, draws: Draws) -> Floats:
        thetas = np.quantile(draws["theta"], np.linspace(0.05, 0.95, 7))
        return np.outer(rows.max(axis=1) > 1, -normal_error(self.distance, rows.shape[1], thetas))


@dataclass(frozen=True)
class PlackettLuceLikelihood(Likelihood):
    name = "plackett_luce"
    parameters = ("utility",)

    def log_probs(self, rows: Ints, draws: Draws) -> Floats:
        row_probs.check_affordable(rows)
        return row_probs.log_prob_matrix(as_ints(rows), as_floats(draws["utility"]))

    def draw(self, rng: np.random.Generator, draws: Draws) -> Ints:
        return row_probs.draw_plackett_luce(rng, draws["utility"])

    def central_ranks(self, draws: Draws) -> Ints:
        return ranks_by_value(draws["utility"])
