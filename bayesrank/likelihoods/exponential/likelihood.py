"""The Marginals and score likelihoods."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesrank import distances
from bayesrank.errors import ApproximationWarning, warn
from bayesrank.kernels import subsets
from bayesrank.kernels.compiled import Floats, Ints
from bayesrank.kernels.completions import COMPLETE, check_completions
from bayesrank.kernels.likelihood import Draws, Likelihood, ranks_by_value, spread_draws
from bayesrank.kernels.packed import PackedLikelihood
from bayesrank.kernels.rows import distinct_rows
from bayesrank.likelihoods.exponential import row_probs, scores, sphere
from bayesrank.likelihoods.mallows.sweeps import reinsert
from bayesrank.terms.regression import ProfiledLikelihood, Profiles

EXACT_LIMIT = 16
SCORES = {"spearman": scores.SPEARMAN, "kendall": scores.KENDALL}
NORMALIZERS = ("exact", "vmf")
_SWEEPS_PER_DRAW = 200


@dataclass(frozen=True)
class ExponentialLikelihood(PackedLikelihood):
    @property
    def kernel(self) -> Any:
        return row_probs.row_log_probs

    @property
    def _by_pairs(self) -> bool:
        return self.setup[0] == scores.KENDALL

    def work(self, rows: Ints) -> float:
        subsets = 0 if self.approximation else 2.0**self.n_items
        return 30 * rows.size * self.n_items + subsets * (10 * self.n_items + len(rows))

    def _weights(self, parameters: Floats) -> Floats:
        return scores.to_weights(self.setup[0], self.n_items, parameters)

    def central_ranks(self, draws: Draws) -> Ints:
        """The items by their expected ranks. The likeliest ranking is far less stable."""
        chances = np.array(
            [subsets.expectations(self._weights(x), self._by_pairs)[1] for x in self.pack(draws)]
        )
        return ranks_by_value(
            chances.sum(axis=2) if self._by_pairs else -chances @ np.arange(self.n_items)
        )

    def draw_packed(self, rng: np.random.Generator, parameters: Floats) -> Ints:
        self.check_drawable(np.isfinite(parameters).all())
        distinct, which, counts = distinct_rows(parameters)
        ranks = np.empty((len(parameters), self.n_items), np.int64)
        ranks[np.argsort(which, kind="stable")] = np.vstack(
            [self._draw(rng, self._weights(x), n) for x, n in zip(distinct, counts, strict=True)]
        )
        return ranks

    def _draw(self, rng: np.random.Generator, weights: Floats, count: int) -> Ints:
        return subsets.draw(rng, weights, self._by_pairs, count)


@dataclass(frozen=True)
class MarginalsLikelihood(ExponentialLikelihood):
    name = "marginals"
    parameters = ("logits",)

    def __post_init__(self) -> None:
        if self.n_items > EXACT_LIMIT:
            raise ValueError(
                f"The Marginals model is for at most {EXACT_LIMIT} items, and there are "
                f"{self.n_items}. Use Mallows under the footrule or Hamming distance, which are "
                "special cases of it, or select fewer items."
            )

    @property
    def setup(self) -> tuple[int, ...]:
        return (scores.MARGINALS,)


@dataclass(frozen=True)
class ScoreLikelihood(ExponentialLikelihood):
    name = "score"
    parameters = ("theta",)
    score: str
    normalizer: str

    def __post_init__(self) -> None:
        check_options(self.score, self.normalizer)
        if self.normalizer == "exact" and self.n_items > EXACT_LIMIT:
            raise ValueError(
                f"A score model is exact for at most {EXACT_LIMIT} items, and there are "
                f"{self.n_items}. Use Plackett–Luce or Thurstone, select fewer items, or ask for "
                'normalizer="vmf", which suits only diffuse data.'
            )

    @classmethod
    def from_record(cls, options: dict[str, Any]) -> Likelihood:
        """The first release marked a fit of two samples with a field of this class."""
        has_two = options.pop("two_samples", False)
        return TwoSampleLikelihood(cls(**options)) if has_two else cls(**options)

    @property
    def kernel(self) -> Any:
        return (sphere if self.normalizer == "vmf" else row_probs).row_log_probs

    @property
    def setup(self) -> tuple[int, ...]:
        return (SCORES[self.score],)

    def check_affordable(self, rows: Ints) -> None:
        if self.normalizer == "vmf":
            check_completions(rows, COMPLETE, "von Mises–Fisher")

    def central_ranks(self, draws: Draws) -> Ints:
        if not self._by_pairs:
            return ranks_by_value(-draws["theta"])
        if self.normalizer == "exact":
            return super().central_ranks(draws)
        return ranks_by_value(np.array([self._weights(x).sum(axis=1) for x in self.pack(draws)]))

    def draw_packed(self, rng: np.random.Generator, parameters: Floats) -> Ints:
        if self.n_items > EXACT_LIMIT:
            warn(
                f"Draws from a score model are exact for at most {EXACT_LIMIT} items. These are "
                "approximate: each is the end of a Markov chain of its own.",
                ApproximationWarning,
            )
        return super().draw_packed(rng, parameters)

    def _draw(self, rng: np.random.Generator, weights: Floats, count: int) -> Ints:
        if self.n_items <= EXACT_LIMIT:
            return super()._draw(rng, weights, count)
        # A sweep charges for a pair that is against its entry, and for an item that is in a place.
        code, sign = (distances.KENDALL, 1.0) if self._by_pairs else (distances.SPEARMAN, -1.0)
        ranks = ranks_by_value(rng.random((count, self.n_items)))
        for row in ranks:
            reinsert(rng, code, weights, row, sign, np.tile(row - 1, _SWEEPS_PER_DRAW))
        return ranks

    @property
    def approximation(self) -> str | None:
        return "von Mises–Fisher approximation" if self.normalizer == "vmf" else None

    @property
    def remedy(self) -> str:
        if self.n_items <= EXACT_LIMIT:
            return 'Use normalizer="exact".'
        return f"Use Plackett–Luce or Thurstone, or select at most {EXACT_LIMIT} items."

    def approximation_errors(self, rows: Ints, draws: Draws) -> Floats:
        few = spread_draws(draws)
        if self.n_items <= EXACT_LIMIT:
            exact = replace(self, normalizer="exact")
            return self.log_probs(rows, few) - exact.log_probs(rows, few)
        errors = [sphere.leading_error(self.setup[0], self.n_items, x) for x in few["theta"]]
        return np.outer(rows.max(axis=1) > 1, errors)


@dataclass(frozen=True)
class TwoSampleLikelihood(ProfiledLikelihood):
    name = "two_samples"
    parameters = ("theta", "group_theta")

    def varying(
        self, parameters: Mapping[str, Any], profiles: Profiles, profile: Ints, draw: Any = None
    ) -> dict[str, Any]:
        group = profiles.group[profile]
        return {"theta": parameters["group_theta"][group if draw is None else (draw, group)]}


def check_options(score: str, normalizer: str) -> None:
    for name, value, known in (("score", score, SCORES), ("normalizer", normalizer, NORMALIZERS)):
        if value not in known:
            raise ValueError(f"Unknown {name} {value!r}. Choose one of: {', '.join(known)}.")
