"""A posterior, with the data and the family behind it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from html import escape
from os import PathLike
from typing import TYPE_CHECKING, Any

import arviz_stats
import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import softmax

from bayesrank.affordable import check_memory
from bayesrank.compose.mixture import MixtureLikelihood
from bayesrank.data.description import uninformative_notes
from bayesrank.data.limits import check_judges_fit
from bayesrank.data.rankings import Rankings, check_rankings
from bayesrank.data.safe_text import printable
from bayesrank.errors import DataError
from bayesrank.kernels.compiled import Ints
from bayesrank.kernels.likelihood import Draws, Likelihood
from bayesrank.kernels.registry import from_json
from bayesrank.results.approximation import Accuracy, assess
from bayesrank.results.class_diagnostics import class_problems
from bayesrank.results.consensus import consensus_table, pairwise_shares, rank_shares
from bayesrank.results.diagnostics import Diagnosis, Problem, sampling_problems
from bayesrank.results.earlier_draws import correction_notes, with_common_origin
from bayesrank.results.goodness_of_fit import GoodnessOfFit, goodness_of_fit
from bayesrank.results.groups import Group, split
from bayesrank.results.new_judges import central_ranks_at, draw_judges
from bayesrank.results.posterior import (
    CLASS_DIM,
    LIKELIHOOD_ATTRIBUTE,
    blocks,
    flat_draws,
    log_mean_exp,
    log_prob_blocks,
)
from bayesrank.results.storage import save_fit

if TYPE_CHECKING:
    from bayesrank.families.family import Family


@dataclass(eq=False, repr=False)
class Fit:
    """The result of a family's ``fit``."""

    family: "Family"
    data: Rankings
    idata: xr.DataTree
    """The draws, as ArviZ takes them. The log likelihood of each judge is not stored."""

    def __post_init__(self) -> None:
        self.idata = with_common_origin(self)
        statistics = self.idata.children.get("sample_stats")
        if statistics is not None and "maxdepth_reached" in statistics:
            # nutpie and our own NUTS use the first name. PyMC's NUTS and ArviZ use the second.
            statistics["reached_max_treedepth"] = statistics["maxdepth_reached"]

    @property
    def approximation(self) -> str | None:
        """What is approximate about the likelihood; None if it is exact."""
        return self._likelihood.approximation

    @property
    def approximation_error(self) -> float:
        """The largest error that the approximation makes in a judge's log probability, or 0."""
        return self._accuracy.largest_error

    @property
    def notes(self) -> tuple[str, ...]:
        """What to know in reading the results, short of a problem."""
        return (
            *self._accuracy.notes,
            *self.family._notes(self._draws),
            *self.family._about(self.data),
            *correction_notes(self.idata),
            *uninformative_notes(self.data),
            *self.family._gaps(self.data),
        )

    def summary(self, **kwargs: Any) -> pd.DataFrame:
        """ArviZ's summary of each parameter, unrounded. ``kwargs`` go to ``arviz.summary``.

        A rank that never varies has an R-hat of NaN. That is certainty if :meth:`diagnose` finds
        no problem.
        """
        weights = self._likelihood.parameters[len(self._component.parameters) :]
        return self._summarize([*weights, *self.family._reported(self.data)], kwargs)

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
        ranks = self._ranks_at(covariates)

        def table_of(label: int) -> pd.DataFrame:
            table = consensus_table(ranks[label], self.data.items)
            if any(self._antimodal):
                table["p_antimode"] = self._antimodal[label]
            return table

        return self._by_class(table_of, latent_class)

    def rank_probabilities(
        self, latent_class: int | None = None, *, covariates: Any = None
    ) -> pd.DataFrame:
        """Items × ranks: the posterior of each item's place in the centre, or by utility."""
        self._check_square_table()
        axes = self._items("item"), pd.RangeIndex(1, self.data.n_items + 1, name="rank")
        ranks = self._ranks_at(covariates)
        return self._by_class(lambda k: pd.DataFrame(rank_shares(ranks[k]), *axes), latent_class)

    def pairwise_probabilities(
        self, latent_class: int | None = None, *, covariates: Any = None
    ) -> pd.DataFrame:
        """The posterior probability that the row's item is above the column's in the consensus.

        For the chance that one judge puts it above, count in the result of :meth:`predict`.
        """
        self._check_square_table()
        ranks, axes = self._ranks_at(covariates), (self._items("item"), self._items("over"))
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
        check_judges_fit(data.n_judges, 32 + 16 * len(self._draws_by_class), "memberships")
        labels: list = [1]
        chances = np.ones((len(data.counts), 1))
        if isinstance(likelihood := self._likelihood, MixtureLikelihood):
            rows = self.family._rows(data, self.data)[0]
            labels = [*range(1, likelihood.classes + 1), *["noise"] * likelihood.noise_class]
            draws, size = self._draws, len(labels) * len(self._draws["weight"])
            chances = np.vstack(
                [
                    softmax(likelihood.log_joints(rows[block], draws), axis=0).mean(axis=2).T
                    for block in blocks(len(rows), size, progressbar)
                ]
            )
        table = pd.DataFrame(chances[data.pattern_index], columns=labels)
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
        return draw_judges(self, n, covariates, np.random.default_rng(random_seed))

    def log_prob(self, data: Rankings, *, progressbar: bool = True) -> pd.Series:
        """The log posterior predictive probability of each judge in ``data``.

        The items must be those of the fit, in any order, with any covariates that it uses.
        """
        self._check_items(data)
        check_judges_fit(data.n_judges, 100, "log_prob")
        log_probs = np.empty(data.n_judges)
        for group in self._split(data):
            parts = log_prob_blocks(self._likelihood, group.draws, group.patterns, progressbar)
            log_probs[group.judges] = np.concatenate(list(map(log_mean_exp, parts)))[group.index]
        return pd.Series(log_probs, name="log_prob").rename_axis("judge")

    def goodness_of_fit(
        self, random_seed: Any = None, *, progressbar: bool = True
    ) -> GoodnessOfFit:
        """Observed and expected counts of each ranking, chi-squared, and a predictive p-value.

        For up to seven items. It uses up to 1,000 of the draws. Partial rows are compared with
        others of their form: first choices with first choices, and so on.
        """
        rng = np.random.default_rng(random_seed)
        return goodness_of_fit(
            self._split(self.data),
            self.family._group_names(self.data),
            self.data.items,
            self._likelihood,
            rng,
            progressbar,
        )

    def diagnose(self) -> Diagnosis:
        """Check R-hat, ESS, divergences, tree depth, the centre, any classes and approximation."""
        problems = sampling_problems(self.idata, self.data.items)
        return Diagnosis(
            (*problems, *self._family_problems, *self._class_problems, *self._accuracy.problems)
        )

    def save(self, path: str | PathLike[str]) -> None:
        """Write the draws, data, family, priors and seed to one netCDF file, for ``br.load``.

        A file already at ``path`` is replaced only once the new one is whole.
        """
        save_fit(self, path)

    def __repr__(self) -> str:
        sizes = self.idata["posterior"].sizes
        lines = [
            f"{self.data.n_judges:,} judges; {sizes['chain']} chains of {sizes['draw']:,} draws"
        ]
        for label, antimodal in enumerate(self._antimodal):
            table = self.consensus(label + 1)
            order = " > ".join([*map(printable, table.index[:10]), *["..."] * (len(table) > 10)])
            kind = "antimode" if antimodal > 0.5 else "consensus"
            if "weight" in self._draws:
                kind = f"class {label + 1} ({self._draws['weight'][:, label].mean():.0%}), {kind}"
            lines.append(f"{kind}: {order} (probability {table.attrs['probability']:.2f})")
        if "noise_weight" in self._draws:
            lines.append(f"noise class ({self._draws['noise_weight'].mean():.0%})")
        lines += [*self.notes, *repr(self.diagnose()).splitlines()]
        return "\n  ".join([f"Fit of {self.family!r}", *lines])

    def _summarize(self, names: list, options: dict[str, Any]) -> pd.DataFrame:
        defaults = {"var_names": names, "round_to": "none"}
        with np.errstate(divide="ignore", invalid="ignore"):
            return arviz_stats.summary(self.idata, **(defaults | options))

    def _repr_html_(self) -> str:
        return f'<pre style="white-space: pre-wrap">{escape(repr(self))}</pre>'

    @property
    def _likelihood(self) -> Likelihood:
        return from_json(self.idata["posterior"].attrs[LIKELIHOOD_ATTRIBUTE])

    @cached_property
    def _accuracy(self) -> Accuracy:
        return assess(self._likelihood, self._split(self.data) if self.approximation else [])

    def _split(self, data: Rankings) -> list[Group]:
        labels = self.family._groups(data, self.data)
        return split(*self.family._rows(data, self.data), labels, self._likelihood, self._draws)

    @property
    def _draws(self) -> Draws:
        return flat_draws(self.idata, self._likelihood)

    @property
    def _component(self) -> Likelihood:
        return getattr(self._likelihood, "component", self._likelihood)

    @property
    def _draws_by_class(self) -> list[Draws]:
        if isinstance(likelihood := self._likelihood, MixtureLikelihood):
            return [likelihood.of_class(self._draws, label) for label in range(likelihood.classes)]
        return [self._draws]

    @cached_property
    def _central_ranks(self) -> list[Ints]:
        return [self._component.central_ranks(draws) for draws in self._draws_by_class]

    def _ranks_at(self, covariates: Any) -> list[Ints]:
        return self._central_ranks if covariates is None else [central_ranks_at(self, covariates)]

    @property
    def _antimodal(self) -> list[float]:
        return [float(np.mean(self._component.is_antimode(x))) for x in self._draws_by_class]

    @cached_property
    def _family_problems(self) -> tuple[Problem, ...]:
        return self.family._problems(self.idata, self.data)

    @cached_property
    def _class_problems(self) -> tuple[Problem, ...]:
        if isinstance(likelihood := self._likelihood, MixtureLikelihood):
            return tuple(class_problems(self.idata, likelihood, self.data))
        return ()

    def _by_class(
        self, table_of: Callable[[int], pd.DataFrame], latent_class: int | None
    ) -> pd.DataFrame:
        labels = range(1, len(self._central_ranks) + 1)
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
            24 * size**2 * len(self._draws_by_class),
            f"A table of {size:,} × {size:,} items",
            "Use consensus, which has a row for each item.",
        )

    def _items(self, name: str) -> pd.Index:
        return pd.Index(self.data.items, name=name)
