"""The Thurstonian likelihoods."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from bayesrank.kernels.compiled import Floats, Ints, as_floats
from bayesrank.kernels.completions import COMPLETE, SUBSETS, check_completions
from bayesrank.kernels.likelihood import Draws, ranks_by_value
from bayesrank.kernels.packed import NO_TABLE, PackedLikelihood, check_points, fixed_points
from bayesrank.likelihoods.thurstone import blocks, correlated, independent, taylor
from bayesrank.likelihoods.thurstone.ghk import MOST_DIMENSIONS_BY_QUADRATURE
from bayesrank.likelihoods.thurstone.noise import draw_noise, noise_code
from bayesrank.rows.sparse import SparseRows

METHODS = ("auto", "taylor")
DEFAULT_POINTS = 2048
_MOST_ITEMS = {"auto": 10, "taylor": 7}


@dataclass(frozen=True)
class IndependentLikelihood(PackedLikelihood):
    name = "thurstone"
    parameters = ("utility", "scale")
    takes_sparse_rows = True

    noise: str

    def __post_init__(self) -> None:
        noise_code(self.noise)

    @property
    def kernel(self) -> Any:
        return independent.row_log_probs

    @property
    def setup(self) -> tuple[int, ...]:
        return (noise_code(self.noise),)

    def check_affordable(self, rows: Ints) -> None:
        check_completions(rows, SUBSETS, "Thurstone")

    def work(self, rows: Ints) -> float:
        return 3e3 * rows.size

    def log_probs(self, rows: Ints | SparseRows, draws: Draws) -> Floats:
        is_dense = isinstance(rows, np.ndarray)
        if isinstance(rows, np.ndarray):
            self.check_affordable(rows)
            rows = SparseRows.from_dense(rows)
        sparse, seen = rows.narrowed()
        arranged, order = blocks.arrange(sparse, over_all_items=is_dense)
        utilities, scales = (as_floats(draws[name][:, seen]) for name in self.parameters)
        log_probs = np.zeros((len(rows), len(utilities)))
        log_probs[order] = blocks.log_prob_matrix(arranged, self.setup[0], utilities, scales).T
        return log_probs

    def draw_packed(self, rng: np.random.Generator, parameters: Floats) -> Ints:
        utility, scale = np.hsplit(parameters, 2)
        self.check_drawable(np.isfinite(parameters).all() and (scale > 0).all())
        return ranks_by_value(utility + scale * draw_noise(rng, self.setup[0], utility.shape))


@dataclass(frozen=True)
class CorrelatedLikelihood(PackedLikelihood):
    name = "correlated_thurstone"
    parameters = ("utility", "cov")

    method: str
    points: int

    def __post_init__(self) -> None:
        check_method(self.method)
        check_points(self.points)
        if self.n_items > _MOST_ITEMS[self.method]:
            what = "The Taylor approximation" if self.method == "taylor" else "Correlated noise"
            raise ValueError(
                f"{what} is for at most {_MOST_ITEMS[self.method]} items, and there are "
                f"{self.n_items}. Use independent noise with a scale for each item, or the nested "
                "logit, or select fewer items."
            )

    @property
    def kernel(self) -> Any:
        return taylor.row_log_probs if self.method == "taylor" else correlated.row_log_probs

    @property
    def table(self) -> Floats:
        return _table(self)

    def work(self, rows: Ints) -> float:
        return rows.size * (150.0 * self.points if self.n_items > 5 else 4.0**self.n_items * 5)

    def check_affordable(self, rows: Ints) -> None:
        check_completions(rows, COMPLETE if self.method == "taylor" else SUBSETS, "Thurstone")

    def draw_packed(self, rng: np.random.Generator, parameters: Floats) -> Ints:
        if self.method == "taylor":
            return super().draw_packed(rng, parameters)
        utility, cov = np.hsplit(parameters, [self.n_items])
        cov = cov.reshape(-1, self.n_items, self.n_items)
        self.check_drawable(np.isfinite(parameters).all() and is_covariance(cov))
        noise = np.linalg.cholesky(cov) @ rng.normal(size=(*utility.shape, 1))
        return ranks_by_value(utility + noise[..., 0])

    @property
    def approximation(self) -> str | None:
        if self.method == "taylor":
            return "Taylor approximation to the normal model"
        if self.n_items - 1 > MOST_DIMENSIONS_BY_QUADRATURE:
            return f"quasi-Monte Carlo rule on {self.points:,} points"
        return None

    @property
    def remedy(self) -> str:
        if self.method == "taylor":
            return 'Use method="auto" for the normal model itself.'
        return f"Fit again with points={4 * self.points}."

    def approximation_errors(self, rows: Ints, draws: Draws) -> Floats:
        return self.errors_against(rows, draws, method="auto", points=min(8 * self.points, 2**18))


def check_method(method: str) -> None:
    if method not in METHODS:
        raise ValueError(f"Unknown method {method!r}. Choose one of: {', '.join(METHODS)}.")


def is_covariance(cov: Floats) -> bool:
    symmetric = np.isfinite(cov).all() and np.allclose(cov, np.swapaxes(cov, -1, -2))
    return bool(symmetric and (np.linalg.eigvalsh(cov) > 0).all())


@cache
def _table(likelihood: CorrelatedLikelihood) -> Floats:
    if likelihood.method == "taylor":
        return taylor.order_moments(likelihood.n_items)
    if likelihood.approximation is None:
        return NO_TABLE
    return np.log(fixed_points(likelihood.points, likelihood.n_items - 2))
