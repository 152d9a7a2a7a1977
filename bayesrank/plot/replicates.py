"""Data sets that a fit might have produced in place of its own."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from bayesrank.kernels.compiled import Ints
from bayesrank.plot.selection import check_count, check_fit
from bayesrank.plot.statistics import in_the_form_of
from bayesrank.results.fit import Fit, posterior_of
from bayesrank.results.new_judges import draw_judges
from bayesrank.results.ranking_posterior import RankingPosterior

_MOST_RANKS = 100_000
_FEWEST_DRAWS = 40
"""With fewer, no 95% interval lies within the replicates."""


class Replicates:
    """Each has the same judges, who keep their covariates, unseen items and sizes of ties, and
    comes from one draw of the posterior."""

    def __init__(self, fit: Fit, draws: int, judges: int | None, random_seed: Any) -> None:
        check_fit(fit)
        check_count(draws, "draws", _FEWEST_DRAWS)
        data, rng = fit.data, np.random.default_rng(random_seed)
        if judges is None:
            judges = max(1, _MOST_RANKS // data.n_items)
        check_count(judges, "judges", 1)
        self.remark = ""
        if judges < data.n_judges:
            self.remark = f"{judges:,} of {data.n_judges:,} judges"
            data = data.take(np.sort(rng.choice(data.n_judges, judges, replace=False)))
        sizes = fit.idata["posterior"].sizes
        total = sizes["chain"] * sizes["draw"]
        self._chosen = rng.choice(total, draws, replace=draws > total)
        self._fit, self._rng, self._data, self.observed = fit, rng, data, data.ranks

    def __iter__(self) -> Iterator[tuple[int, Ints]]:
        """The number of a draw, with the chains end to end, and judges × items."""
        fit, data = self._fit, self._data
        design = (source := posterior_of(fit).source).design
        covariates = design and design.with_unseen_drawn(data.covariates, self._rng)
        posterior = fit.idata.filter(lambda node: node.name == "posterior")
        for at in self._chosen:
            chain, draw = divmod(at, posterior["posterior"].sizes["draw"])
            one = RankingPosterior(source, posterior.isel(chain=[chain], draw=[draw]))
            complete = draw_judges(one, data.n_judges, covariates, self._rng).ranks
            yield at, in_the_form_of(self.observed, complete)
