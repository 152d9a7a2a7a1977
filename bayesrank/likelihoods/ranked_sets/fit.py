"""The posterior of a ranked-set sample."""

import operator
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
import pandas as pd
import xarray as xr

from bayesrank.affordable import check_memory
from bayesrank.data.ranked_set_sample import RankedSetSample
from bayesrank.distances import distance_code
from bayesrank.distances.normalizer import is_exact_at
from bayesrank.kernels.likelihood import Draws, spread_draws
from bayesrank.likelihoods.ranked_sets import populations
from bayesrank.likelihoods.ranked_sets.errors import MallowsErrors
from bayesrank.likelihoods.ranked_sets.likelihood import log_probs
from bayesrank.likelihoods.ranked_sets.orders import draw_quantiles
from bayesrank.results.approximation import Accuracy, accuracy_of
from bayesrank.results.base_fit import BaseFit, summarize
from bayesrank.results.diagnostics import Diagnosis, Problem, sampling_problems
from bayesrank.results.fit import Fit
from bayesrank.results.posterior import OBSERVED_NAME, log_mean_exp
from bayesrank.rows.safe_text import printable

_DERIVED = ("p_perfect", "mean", "sd", "relative_precision")


class _NoItemsError(AttributeError, TypeError):
    """Programs may catch either."""


@Fit.register  # Programs may test for either kind with isinstance(x, br.Fit).
class RSSFit(BaseFit):
    """The result of :meth:`RSSModel.fit`.

    Beside the parameters, ``idata`` holds ``errors``, the matrix Q, and ``p_perfect``, the chance
    that a set is ranked without error. With a population it holds its ``mean`` and ``sd``, and
    ``relative_precision``: how many randomly chosen units one of a balanced design is worth.
    """

    @property
    def approximation(self) -> str | None:
        return "normal approximation to the error matrix" if self._is_approximate else None

    @property
    def approximation_error(self) -> float:
        """The largest error that the approximation makes in a unit's log probability, or 0."""
        return self._accuracy.largest_error

    @property
    def notes(self) -> tuple[str, ...]:
        estimate = "p_perfect is a Monte Carlo estimate, good to about 0.001."
        skew = "A lognormal's mean and sd have very skewed posteriors: go by their medians."
        return (
            *self._accuracy.notes,
            *self._unbounded,
            *self._spec.caveats,
            *[estimate] * (self.family.errors == "bivariate_normal"),
            *[skew] * (self.family.population == "lognormal"),
        )

    def summary(self, **kwargs: Any) -> pd.DataFrame:
        """ArviZ's summary, with medians, of the parameters and all that follows but ``errors``."""
        names = [
            self._spec.errors.parameter,
            *["mu", "sigma"] * (self.family.population == "lognormal"),
        ]
        names = [x for x in (*names, *_DERIVED) if x in self.idata["posterior"]]
        return _with_medians(self.idata, names, kwargs)

    def error_matrix(self) -> pd.DataFrame:
        """The posterior mean of Q, judged × true ranks, with a block for each group."""
        mean = self.idata["posterior"].dataset["errors"].mean(("chain", "draw"))
        table = mean.to_series().unstack("true_rank")
        return table.loc[list(self.data.groups)] if self.data.groups else table

    def probability_better(self) -> pd.DataFrame:
        """The posterior probability that the row's group ranks better than the column's."""
        if len(self.data.groups) < 2 or not self._spec.errors.parameter:
            raise ValueError(
                "This needs errors with a parameter, and a sample with groups: see "
                "RankedSetSample.from_groups."
            )
        noise = self._spec.errors.noise(self._draws[self._spec.errors.parameter])
        axes = (pd.Index(self.data.groups, name=name) for name in ("group", "than"))
        return pd.DataFrame((noise[:, :, None] < noise[:, None]).mean(axis=0), *axes)

    def quantiles(
        self, probs: float | Sequence[float] = (0.05, 0.25, 0.5, 0.75, 0.95), **kwargs: Any
    ) -> pd.DataFrame:
        """A summary of the posterior of the population's quantiles. ``kwargs`` go to ArviZ."""
        if not self.family.population:
            raise ValueError('Quantiles need a population, as in RSSModel(population="normal").')
        levels = xr.DataArray(np.atleast_1d(probs), {"prob": np.atleast_1d(probs)})
        if not ((levels > 0) & (levels < 1)).all():
            raise ValueError(f"probs must be between 0 and 1, not {probs}.")
        posterior = self.idata["posterior"].dataset
        values = xr.apply_ufunc(
            lambda mu, sigma, prob: self._population(mu, sigma).ppf(prob),
            *(posterior["mu"], posterior["sigma"], levels),
        )
        tree = xr.DataTree.from_dict({"posterior": values.to_dataset(name="quantile")})
        return _with_medians(tree, ["quantile"], kwargs)

    def predict(self, n: int, random_seed: Any = None) -> RankedSetSample:
        """``n`` new cycles for each group, each from a posterior draw of its own. Without a
        population, the measurements are on the scale of its quantiles, from 0 to 1."""
        if operator.index(n) < 1:
            raise ValueError(f"n is the number of new cycles, and must be at least 1, not {n}.")
        cycles, size = operator.index(n) * (len(self.data.groups) or 1), self.data.set_size
        subject = f"Predicting {cycles:,} cycles of {size} units"
        check_memory(8 * cycles * size * (3 * size + 30), subject, "Ask for fewer at a time.")
        rng = np.random.default_rng(random_seed)
        chosen = rng.integers(len(self._draws["errors"]), size=n)
        draws = {name: x[chosen].swapaxes(0, 1) for name, x in self._draws.items()}
        values = draw_quantiles(rng, draws["errors"])
        if self.family.population:
            values = self._population(draws["mu"][..., None], draws["sigma"][..., None]).ppf(values)
        groups = [name for name in self.data.groups for _ in range(n)] or None
        return RankedSetSample(values.reshape(-1, self.data.set_size), groups)

    def log_prob(self, data: RankedSetSample, *, progressbar: bool = True) -> pd.Series:
        """The log posterior predictive probability of each cycle in ``data``; or, with a
        population, the log density of each measurement."""
        table = log_probs(self._spec.units_of(data), self._draws, self.family.population)
        return pd.Series(log_mean_exp(table.T), name="log_prob").rename_axis(self._spec.unit)

    def diagnose(self) -> Diagnosis:
        """Check R-hat, ESS, divergences and any approximation."""
        derived = ["errors", "p_perfect", "relative_precision", "raw_mu", "raw_sigma"]
        own = self.idata.copy()
        own["posterior"] = own["posterior"].to_dataset().drop_vars(derived, errors="ignore")
        return Diagnosis(
            (*sampling_problems(own, ()), *self._accuracy.problems, *self._tie_problems)
        )

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_") or not hasattr(Fit, name):
            raise AttributeError(f"An RSSFit has no attribute {name!r}.")
        raise _NoItemsError(
            "A ranked-set sample has no items to put in order. Use summary, error_matrix, "
            "probability_better or quantiles; and to check the model, predict or br.compare."
        )

    def __repr__(self) -> str:
        table = self.summary(kind="stats", ci_prob=0.9, ci_kind="eti")
        lines = [repr(self.data)] + [
            f"{name}: median {x['median']:.4g}, 90% from {x['eti90_lb']:.4g} to {x['eti90_ub']:.4g}"
            for name, x in table.iterrows()
        ]
        lines += [*self.notes, *repr(self.diagnose()).splitlines()]
        return "\n  ".join([f"Fit of {self.family!r}", *map(printable, lines)])

    def _complete(self) -> None:
        """Add to the draws what follows from them, and the log likelihood of each unit."""
        posterior, model = self.idata["posterior"], self._spec.errors
        errors = posterior.dataset["errors"]
        like = errors.isel(judged_rank=0, true_rank=0, drop=True)
        values = posterior.dataset[model.parameter] if model.parameter else like
        posterior["p_perfect"] = like.copy(data=model.chance_of_perfect(values.values))
        if name := self.family.population:
            mu, sigma = posterior.dataset["mu"], posterior.dataset["sigma"]
            source = self._population(mu.values, sigma.values)
            posterior["mean"], posterior["sd"] = (
                mu.copy(data=x) for x in (source.mean(), source.std())
            )
            gain = populations.relative_precision(
                name, self._draws["mu"], self._draws["sigma"], self._draws["errors"]
            )
            posterior["relative_precision"] = like.copy(data=gain.reshape(like.shape))
        units, unit = self._spec.units, self._spec.unit
        table = log_probs(units, self._draws, name).reshape(*errors.shape[:2], -1)
        coords = {unit: np.arange(len(units.values))}
        dims = (unit, "place")[: units.values.ndim]
        attrs = {"unit": unit, "approximation_error": self._accuracy.total_error}
        self.idata["observed_data"] = xr.Dataset({OBSERVED_NAME: (dims, units.values)}, coords)
        self.idata["log_likelihood"] = xr.Dataset(
            {OBSERVED_NAME: (("chain", "draw", unit), table, attrs)},
            coords | {x: posterior[x].values for x in ("chain", "draw")},
        )

    def _population(self, mu: Any, sigma: Any) -> Any:
        return populations.population(self.family.population, mu, sigma)

    @cached_property
    def _spec(self) -> Any:
        return self.family.specify(self.data)

    @property
    def _is_approximate(self) -> bool:
        return self.family.method == "normal"

    @property
    def _draws(self) -> Draws:
        """With the chains end to end, and always an axis of groups."""
        posterior, draws = self.idata["posterior"].dataset, {}
        for name in {"errors", "mu", "sigma", self._spec.errors.parameter} & set(posterior):
            own = posterior[name]
            if "group" not in own.dims:
                own = own.expand_dims(group=len(self.data.groups) or 1)
            values = own.transpose("chain", "draw", "group", ...).values
            draws[str(name)] = values.reshape(-1, *values.shape[2:])
        return draws

    @property
    def _tie_problems(self) -> tuple[Problem, ...]:
        """The bias grows with the share of ties, and the posterior narrows with the root of n."""
        if self.family.population:
            return ()
        tied, pairs = (
            (self._spec.units.values < 0).sum(),
            np.count_nonzero(self._spec.units.values[:, 1:]),
        )
        problem = Problem(
            "approximation",
            f"{tied:,} of {pairs:,} neighbouring measurements are tied. Close values tie more "
            "often than others, so with this many the ranking looks better than it is.",
            'Measure more finely, or model the measurements, as with population="normal".',
        )
        return (problem,) * bool(tied > 1.5 * np.sqrt(pairs))

    @cached_property
    def _unbounded(self) -> tuple[str, ...]:
        if self._spec.errors.parameter != "theta":
            return ()
        return self._spec.unbounded(self._spec.peak(self._spec.errors))

    @cached_property
    def _accuracy(self) -> Accuracy:
        if self.approximation is None:
            return Accuracy()
        if not is_exact_at(distance_code(self.family.distance), self.data.set_size):
            doubt = f"The error of the {self.approximation} cannot be measured for sets this large."
            remedy = "Use the kendall, footrule, cayley or hamming distance, exactly."
            return Accuracy(np.nan, np.nan, (), (Problem("approximation", doubt, remedy),))
        units, some = self._spec.units, spread_draws(self._draws, 20)
        exact = MallowsErrors(self.data.set_size, self.family.distance)
        matrices = np.array([[exact.matrix(x) for x in draw] for draw in some["theta"]])
        rough, right = (
            log_probs(units, x, self.family.population)
            for x in (some, {**some, "errors": matrices})
        )
        largest, total = np.abs(rough - right).max(), np.abs((rough - right).sum(axis=1)).max()
        remedy = 'Use method="exact".'
        return accuracy_of(self.approximation, remedy, self._spec.unit, largest, total, total)


def _with_medians(idata: xr.DataTree, names: list, options: dict[str, Any]) -> pd.DataFrame:
    table = summarize(idata, names, options)
    if isinstance(table, pd.DataFrame) and "mean" in table and "median" not in table:
        medians = summarize(idata, names, options | {"kind": "stats_median"})["median"]
        table.insert(1, "median", medians)
    return table
