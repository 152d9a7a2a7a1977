"""Cases whose data are more than rows of ranks: covariates, and ranked sets."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

import bayesrank as br
from bayesrank.kernels.likelihood import Draws
from bayesrank.likelihoods.ranked_sets.likelihood import log_probs
from validation.calibration.simulation import SETTINGS, Run, from_prior, places_of, truth_then_draws


@dataclass(frozen=True)
class PooledCovariates:
    n_items: int = 4
    n_judges: int = 24
    family = br.PlackettLuceModel(covariates="age", group="town")

    def plan(self, runs: int) -> tuple[Run, list[Draws]]:
        scores = np.random.default_rng(0).random((self.n_judges, self.n_items))
        names = ["utility", "effect", "group_effect", "group_spread"]
        return self._run, from_prior(self.family.build(self._data(scores)), names, runs)

    def _run(self, truth: Draws, seed: int) -> dict[str, float]:
        rng = np.random.default_rng([seed, 1])
        data = self._data(rng.gumbel(self._utilities(truth)[0]))
        with warnings.catch_warnings(action="ignore"):
            posterior = self.family.fit(data, random_seed=seed, **SETTINGS).idata.posterior
        both = truth_then_draws(truth, {x: np.concatenate(posterior[x].values) for x in truth})
        worst_first = np.take_along_axis(self._utilities(both), np.argsort(-data.ranks)[None], -1)
        total = (worst_first - np.logaddexp.accumulate(worst_first, axis=-1)).sum(axis=(1, 2))
        return places_of({"log likelihood": total} | both, rng)

    @property
    def _judges(self) -> pd.DataFrame:
        """The towns differ in size."""
        ages = np.random.default_rng(0).uniform(20, 70, self.n_judges)
        return pd.DataFrame({"age": ages, "town": np.sqrt(np.arange(self.n_judges)).astype(int)})

    def _data(self, scores: np.ndarray) -> br.Rankings:
        return br.Rankings.from_scores(scores).with_covariates(self._judges)

    def _utilities(self, draws: Draws) -> np.ndarray:
        """Draws × judges × items."""
        age, town = (self._judges[name].to_numpy() for name in ("age", "town"))
        by_age = (age - age.mean())[:, None] * draws["effect"][:, None, :, 0]
        return draws["utility"][:, None] + by_age + draws["group_effect"][:, town]


@dataclass(frozen=True)
class RankedSets:
    """The items are the units of a set, and the judges are cycles."""

    family: br.RSSModel
    n_items: int = 4
    n_judges: int = 8

    def plan(self, runs: int) -> tuple[Run, list[Draws]]:
        template = br.simulate_rss(np.eye(self.n_items), self.n_judges, random_seed=0)
        names = ["theta", "errors", *["mu", "sigma"] * bool(self.family.population)]
        return self._run, from_prior(self.family.build(template), names, runs)

    def _run(self, truth: Draws, seed: int) -> dict[str, float]:
        rng = np.random.default_rng([seed, 1])
        population = stats.norm(*(truth[x].item() for x in ("mu", "sigma") if x in truth))
        data = br.simulate_rss(truth["errors"][0], self.n_judges, population, random_seed=rng)
        with warnings.catch_warnings(action="ignore"):
            fit = self.family.fit(data, random_seed=seed, **SETTINGS)
        # The fit's draws have an axis of groups.
        both = truth_then_draws({name: x[:, None] for name, x in truth.items()}, fit._draws)
        total = log_probs(self.family.specify(data).units, both, self.family.population).sum(axis=1)
        parameters = {name: x[:, 0] for name, x in both.items() if name != "errors"}
        return places_of({"log likelihood": total} | parameters, rng)
