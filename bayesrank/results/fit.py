"""A posterior, with the data and the family behind it."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import softmax

from bayesrank.affordable import check_memory
from bayesrank.compose.mixture import CLASS_DIM, MixtureLikelihood
from bayesrank.data.description import uninformative_notes
from bayesrank.data.rankings import Rankings, check_rankings
from bayesrank.errors import DataError
from bayesrank.results.base_fit import BaseFit, summarize
from bayesrank.results.consensus import consensus_table, pairwise_shares, rank_shares
from bayesrank.results.diagnostics import Diagnosis, sampling_problems
from bayesrank.results.earlier_draws import correction_notes, with_common_origin
from bayesrank.results.goodness_of_fit import GoodnessOfFit, goodness_of_fit
from bayesrank.results.new_judges import central_ranks_at, draw_judges
from bayesrank.results.posterior import (
    blocks,
    log_mean_exp,
    log_prob_blocks,
)
from bayesrank.results.ranking_posterior import RankingPosterior
from bayesrank.rows.limits import check_judges_fit
from bayesrank.rows.safe_text import printable


class Fit(BaseFit):
    """The result of a family's ``fit``."""

    data: Rankings
    _cached: RankingPosterior | None = None

    def __post_init__(self) -> None:
        self.idata = with_common_origin(self.family, self.data, self.idata)
        super().__post_init__()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_cached": None}

    @property
    def approximation(self) -> str | None:
        """What is approximate about the likelihood; None if it is exact."""
        return posterior_of(self).likelihood.core.approximation

    @property
    def approximation_error(self) -> float:
        """The largest error that the approximation makes in a judge's log probability, or 0."""
        return posterior_of(self).accuracy.largest_error

    @property
    def notes(self) -> tuple[str, ...]:
        """What to know in reading the results, short of a problem."""
        posterior = posterior_of(self)
        return (
            *posterior.accuracy.notes,
            *posterior.source.notes(posterior.draws),
            *correction_notes(self.idata),
            *uninformative_notes(self.data),
            *posterior.source.gaps,
        )

    def summary(self, **kwargs: Any) -> pd.DataFrame:
        """ArviZ's summary of each parameter, unrounded. ``kwargs`` go to ``arviz.summary``.

        A rank that never varies has an R-hat of NaN. That is certainty if :meth:`diagnose` finds
        no problem.
        """
        posterior = posterior_of(self)
        weights = [name for name in ("weight", "noise_weight") if name in posterior.draws]
        return summarize(self.idata, [*weights, *posterior.source.reported], kwargs)

    def consensus(self, latent_class: int | None = None, *, covariates: Any = None) -> pd.DataFrame:
        """The items, best first, with how sure the posterior is of each one's place.

        The order is the one with the fewest pairs expected to be the wrong way round in the centre,
        or among the utilities. An order with more than half the posterior is always that one.

        ``rank``, ``probability``
            The item's place, and the posterior probability of exactly that place.
        ``mean_rank``, ``lower``, ``upper``
            The posterior mean of its place, and a 95% interval.
        ``p_antimode``
            Only if ``theta`` can be negative: the probability that the centre is the ranking that
            judges *avoid*.

        ``attrs["probability"]`` is the posterior probability of the whole order.

        With latent classes, this and the next two tables have a block for each, under an outer
        level of the index, unless ``latent_class`` picks one. Classes are counted from 1.

        With covariates, they describe the average judge; or the one that ``covariates`` describes,
        as in ``{"age": 30}``. All items are held at one value of each judge-item covariate, unless
        ``covariates`` gives them their own.
        """
        ranks, antimodal = (
            central_ranks_at(posterior_of(self), covariates),
            posterior_of(self).antimodal,
        )

        def table_of(label: int) -> pd.DataFrame:
            table = consensus_table(ranks[label], self.data.items)
            if any(antimodal):
                table["p_antimode"] = antimodal[label]
            return table

        return self._by_class(table_of, latent_class)

    def rank_probabilities(
        self, latent_class: int | None = None, *, covariates: Any = None
    ) -> pd.DataFrame:
        """Items × ranks: the posterior of each item's place in the centre, or by utility."""
        self._check_square_table()
        axes = self._items("item"), pd.RangeIndex(1, self.data.n_items + 1, name="rank")
        ranks = central_ranks_at(posterior_of(self), covariates)
        return self._by_class(lambda k: pd.DataFrame(rank_shares(ranks[k]), *axes), latent_class)

    def pairwise_probabilities(
        self, latent_class: int | None = None, *, covariates: Any = None
    ) -> pd.DataFrame:
        """The posterior probability that the row's item is above the column's in the consensus.

        For the chance that one judge puts it above, count in the result of :meth:`predict`.
        """
        self._check_square_table()
        ranks, axes = (
            central_ranks_at(posterior_of(self), covariates),
            (self._items("item"), self._items("over")),
        )
        return self._by_class(
            lambda k: pd.DataFrame(pairwise_shares(ranks[k]), *axes), latent_class
        )

    def memberships(
        self, data: Rankings | None = None, *, progressbar: bool = True
    ) -> pd.DataFrame:
        """Judges × classes: the posterior probability that each judge is in each class.

        ``data`` holds new judges of the same items; by default, those of the fit.
        """
        data = self.data if data is None else data
        self._check_items(data)
        check_judges_fit(data.n_judges, 32 + 16 * len(posterior_of(self).antimodal), "memberships")
        labels: list = [1]
        chances, index = np.ones((1, 1)), np.zeros(data.n_judges, np.int64)
        if isinstance(likelihood := posterior_of(self).likelihood, MixtureLikelihood):
            rows, index, _, draws = posterior_of(self).counted(data)
            labels = [*range(1, likelihood.classes + 1), *["noise"] * likelihood.noise_class]
            size = len(labels) * len(draws["weight"])
            chances = np.vstack(
                [
                    softmax(likelihood.log_joints(rows[block], draws), axis=0).mean(axis=2).T
                    for block in blocks(len(rows), size, progressbar)
                ]
            )
        table = pd.DataFrame(chances[index], columns=labels)
        return table.rename_axis(index="judge", columns=CLASS_DIM)

    def predict(
        self, n: int | None = None, random_seed: Any = None, *, covariates: Any = None
    ) -> Rankings:
        """The complete rankings of ``n`` new judges, each from a posterior draw of their own.

        ``covariates`` is a DataFrame or dict with a row for each new judge, or one row for them
        all, and the result carries it. Without it, any covariates and groups that the model uses
        are drawn from those of the data. With it, a judge-item covariate that it leaves out is the
        same for all the items.
        """
        return draw_judges(posterior_of(self), n, covariates, np.random.default_rng(random_seed))

    def log_prob(self, data: Rankings, *, progressbar: bool = True) -> pd.Series:
        """The log posterior predictive probability of each judge in ``data``.

        The items must be those of the fit, in any order, with any covariates that it uses.
        """
        self._check_items(data)
        check_judges_fit(data.n_judges, 100, "log_prob")
        posterior = posterior_of(self)
        rows, index, _, draws = posterior.counted(data)
        parts = log_prob_blocks(posterior.likelihood, draws, rows, progressbar)
        log_probs = np.concatenate(list(map(log_mean_exp, parts)))[index]
        return pd.Series(log_probs, name="log_prob").rename_axis("judge")

    def goodness_of_fit(
        self, random_seed: Any = None, *, progressbar: bool = True
    ) -> GoodnessOfFit:
        """Observed and expected counts of each ranking, chi-squared, and a predictive p-value.

        For up to seven items. It uses up to 1,000 of the draws. Partial rows are compared with
        others of their form: first choices with first choices, and so on.
        """
        return goodness_of_fit(posterior_of(self), np.random.default_rng(random_seed), progressbar)

    def diagnose(self) -> Diagnosis:
        """Check R-hat, ESS, divergences, tree depth, the centre, any classes and approximation."""
        problems = sampling_problems(self.idata, self.data.items)
        return Diagnosis((*problems, *posterior_of(self).problems))

    def __repr__(self) -> str:
        sizes, draws = self.idata["posterior"].sizes, posterior_of(self).draws
        lines = [
            f"{self.data.n_judges:,} judges; {sizes['chain']} chains of {sizes['draw']:,} draws"
        ]
        for label, antimodal in enumerate(posterior_of(self).antimodal):
            table = self.consensus(label + 1)
            order = " > ".join([*map(printable, table.index[:10]), *["..."] * (len(table) > 10)])
            kind = "antimode" if antimodal > 0.5 else "consensus"
            if "weight" in draws:
                kind = f"class {label + 1} ({draws['weight'][:, label].mean():.0%}), {kind}"
            lines.append(f"{kind}: {order} (probability {table.attrs['probability']:.2f})")
        if "noise_weight" in draws:
            lines.append(f"noise class ({draws['noise_weight'].mean():.0%})")
        lines += [*self.notes, *repr(self.diagnose()).splitlines()]
        return "\n  ".join([f"Fit of {self.family!r}", *lines])

    def _by_class(
        self, table_of: Callable[[int], pd.DataFrame], latent_class: int | None
    ) -> pd.DataFrame:
        labels = range(1, len(posterior_of(self).antimodal) + 1)
        if latent_class is not None and latent_class not in labels:
            raise ValueError(f"latent_class is from 1 to {len(labels)}, not {latent_class!r}.")
        if latent_class or len(labels) == 1:
            return table_of((latent_class or 1) - 1)
        tables = {label: table_of(label - 1) for label in labels}
        table = pd.concat(tables, names=[CLASS_DIM])
        table.attrs = {key: {k: x.attrs[key] for k, x in tables.items()} for key in tables[1].attrs}
        return table

    def _check_items(self, data: Rankings) -> None:
        check_rankings(data)
        if strangers := sorted(set(data.items) ^ set(self.data.items)):
            raise DataError(
                f"The data must have the items of the fit, but {strangers} are in only one of "
                "them. Drop extra items with data.select; give a missing one the rank 0, unseen."
            )

    def _check_square_table(self) -> None:
        size = self.data.n_items
        check_memory(
            24 * size**2 * len(posterior_of(self).antimodal),
            f"A table of {size:,} × {size:,} items",
            "Use consensus, which has a row for each item.",
        )

    def _items(self, name: str) -> pd.Index:
        return pd.Index(self.data.items, name=name)


def posterior_of(fit: Fit) -> RankingPosterior:
    """It keeps what it has worked out, for as long as the fit has the same parts."""
    known = fit._cached
    parts = known and (known.source.family, known.data, known.idata)
    if not known or any(map(operator.is_not, parts, (fit.family, fit.data, fit.idata))):  # type: ignore[arg-type]
        known = fit._cached = RankingPosterior(fit.family.specify(fit.data), fit.idata)
    return known
