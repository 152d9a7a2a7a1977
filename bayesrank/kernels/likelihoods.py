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
from bayesrank.kernels.mallows.tail_tables import tail_table_work
from bayesrank.kernels.normalizer import estimate_errors, log_normalizer, normal_error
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

    def work(self, rows: Ints) -> float:
        """Roughly the nanoseconds that these rows take under one draw. It sets budgets, which a
        clock must not do, or a seed would not fix the result."""
        return 25.0 * rows.size

    def of_group(self, draws: Draws, group: int) -> Draws:
        """The draws that hold for one group of judges."""
        return draws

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

    def total_error(self, counts: Ints, errors: Floats) -> float:
        """The size of the error in the log likelihood, from ``approximation_errors``."""
        return float(np.abs(counts @ errors).max())

    def distortion(self, rows: Ints, counts: Ints, draws: Draws, errors: Floats) -> float:
        """The part of that error which may have bent the posterior."""
        return self.total_error(counts, errors)


def spread_draws(draws: Draws, count: int = 3) -> Draws:
    """A few draws from all along the chains."""
    last = len(next(iter(draws.values()))) - 1
    some = np.unique(np.linspace(0, last, count).astype(int))
    return {name: values[some] for name, values in draws.items()}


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
