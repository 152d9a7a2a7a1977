"""The Marginals family."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pymc as pm
from pytensor.tensor import TensorVariable

from bayesrank.data.rankings import Rankings
from bayesrank.families.family import Family
from bayesrank.families.maxima import maximize
from bayesrank.families.options import check_continuous
from bayesrank.likelihoods.exponential.distribution import Marginals
from bayesrank.likelihoods.exponential.likelihood import MarginalsLikelihood
from bayesrank.results.maximum_likelihood import MaximumLikelihood
from bayesrank.terms.priors import add_given, check_positive, is_fixed


@dataclass(frozen=True, kw_only=True)
class MarginalsModel(Family):
    """Each item has its own liking for each rank: see :class:`Marginals`.

    The rows and columns of ``logits`` sum to zero, which leaves (N − 1)² parameters. They are
    normal with a common ``scale``, which shrinks them towards uniform rankings. The consensus is
    the order of the expected ranks.

    Parameters
    ----------
    scale : PyMC ``.dist()`` or float
        The default is ``LogNormal(-0.5, 1)``, so that the data choose how much to shrink.

    Examples
    --------
    .. code-block:: python

        br.MarginalsModel().fit(br.datasets.load("words")).consensus()
    """

    scale: Any = None

    effects_on = "logits"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_continuous(self, "scale")
        check_positive("scale", self.scale)

    def without_priors(self) -> Self:
        return replace(super().without_priors(), scale=1.0)

    def likelihood(self, data: Rankings) -> MarginalsLikelihood:
        return MarginalsLikelihood(data.n_items)

    def reported(self, data: Rankings) -> tuple[str, ...]:
        return ("logits",) if is_fixed(self.scale) else ("scale", "logits")

    def maximize(self, data: Rankings, random_seed: Any) -> MaximumLikelihood:
        return maximize(self.specify(data), random_seed, self._why_unbounded(data))

    def _why_unbounded(self, data: Rankings) -> str | None:
        if data.kinds["complete"] < data.n_judges:
            return None
        given = (data.patterns[:, :, None] == np.arange(1, data.n_items + 1)).any(axis=0)
        if given.all():
            return None
        item, place = np.argwhere(~given)[0]
        return (
            f"no judge gives {data.items[item]!r} rank {place + 1}, so nothing bounds that logit, "
            "and the values given are where the search stopped."
        )

    def add_priors(self, data: Rankings) -> None:
        pm.modelcontext(None).add_coord("rank", np.arange(1, data.n_items + 1))
        scale = add_given("scale", pm.LogNormal.dist(-0.5, 1) if self.scale is None else self.scale)
        dims = ("item", "rank")
        # Halfway between centred and not: the first fails for weak data, the second for strong.
        raw = pm.ZeroSumNormal("raw_logits", sigma=scale**0.5, n_zerosum_axes=2, dims=dims)
        pm.Deterministic("logits", raw * scale**0.5, dims=dims)

    def distribution(self, data: Rankings, parameters: dict[str, Any]) -> TensorVariable:
        return Marginals.dist(parameters["logits"])
