"""Likelihoods of continuous parameters, all of which a kernel takes as one flat vector."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from scipy.stats import qmc

from bayesrank.affordable import check_memory
from bayesrank.kernels.compiled import Floats, Ints, as_floats, as_ints
from bayesrank.kernels.likelihood import Draws, Likelihood, ranks_by_value, spread_draws
from bayesrank.kernels.rows import distinct_rows

NO_TABLE = np.zeros((0, 0))


@dataclass(frozen=True)
class PackedLikelihood(Likelihood):
    n_items: int

    @property
    def kernel(self) -> Any:
        """``(rows, setup, table, parameters, with_gradient) -> (log_probs, gradients)``."""
        raise NotImplementedError

    @property
    def setup(self) -> tuple[int, ...]:
        return ()

    @property
    def table(self) -> Floats:
        return NO_TABLE

    def pack(self, draws: Draws) -> Floats:
        """Draws × all parameters."""
        arrays = [draws[name] for name in self.parameters]
        return as_floats(np.hstack([array.reshape(len(array), -1) for array in arrays]))

    def log_probs(self, rows: Ints, draws: Draws) -> Floats:
        self.check_affordable(rows)
        rows, setup, table = as_ints(rows), as_ints(self.setup), self.table
        return np.array([self.kernel(rows, setup, table, x, False)[0] for x in self.pack(draws)]).T

    def central_ranks(self, draws: Draws) -> Ints:
        return ranks_by_value(draws[self.parameters[0]])

    def draw(self, rng: np.random.Generator, draws: Draws) -> Ints:
        return self.draw_packed(rng, self.pack(draws))

    def draw_packed(self, rng: np.random.Generator, parameters: Floats) -> Ints:
        """Fill each place in turn, by the probabilities of the top-k rows that could follow."""
        ranks = np.empty((len(parameters), self.n_items), np.int64)
        setup, table, alone = as_ints(self.setup), self.table, np.eye(self.n_items, dtype=int)
        distinct, which, counts = distinct_rows(parameters)
        for vector, judges in zip(
            distinct, np.split(np.argsort(which), np.cumsum(counts)[:-1]), strict=True
        ):
            rows = np.ones((len(judges), self.n_items), np.int64)
            for rank in range(1, self.n_items):
                patterns, index, _ = distinct_rows(rows)
                is_left = patterns == rank
                following = patterns[:, None] + is_left[:, None] * (1 - alone)
                log_probs = np.full(patterns.shape, -np.inf)
                log_probs[is_left] = self.kernel(following[is_left], setup, table, vector, False)[0]
                self.check_drawable(np.isfinite(log_probs.max(axis=1)).all())
                rows = following[
                    index, np.argmax(log_probs[index] + rng.gumbel(size=rows.shape), axis=1)
                ]
            ranks[judges] = rows
        return ranks

    def check_drawable(self, is_valid: Any) -> None:
        if not is_valid:
            raise ValueError(
                f"No ranking can be drawn: a {self.name} parameter is outside its range."
            )

    def errors_against(self, rows: Ints, draws: Draws, **changes: Any) -> Floats:
        """Rows × a few draws: these log probabilities, less those of a more accurate variant."""
        few = spread_draws(draws)
        return self.log_probs(rows, few) - replace(self, **changes).log_probs(rows, few)


def check_points(points: int) -> None:
    if not isinstance(points, int) or points < 16 or points > 2**18 or points & (points - 1):
        raise ValueError(f"points must be a power of two from 16 to {2**18}, not {points!r}.")


@cache
def fixed_points(count: int, dimensions: int) -> Floats:
    """Scrambled Sobol points. Each count has its own scrambling, so that errors are independent."""
    if dimensions > qmc.Sobol.MAXDIM:
        raise ValueError(
            f"These items need a Monte Carlo rule in {dimensions:,} dimensions, and the limit is "
            f"{qmc.Sobol.MAXDIM:,}. Select fewer items, or use Plackett–Luce."
        )
    subject = f"A Monte Carlo rule of {count:,} points in {dimensions:,} dimensions"
    check_memory(24 * count * dimensions, subject, "Use fewer items, or a smaller points=.")
    return as_floats(qmc.Sobol(dimensions, seed=count, bits=52).random(count))
