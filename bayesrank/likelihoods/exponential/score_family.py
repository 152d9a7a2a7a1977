"""The score family, for one sample of judges or two."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayesrank.data.rankings import Rankings
from bayesrank.errors import DataError
from bayesrank.families.continuous import ContinuousFamily
from bayesrank.families.judge import Judge
from bayesrank.kernels.compiled import Ints
from bayesrank.likelihoods.exponential.distribution import KendallScore, SpearmanScore
from bayesrank.likelihoods.exponential.likelihood import SCORES, ScoreLikelihood, check_options
from bayesrank.likelihoods.exponential.samples import sample_names, sample_of_each
from bayesrank.likelihoods.exponential.scores import score_length
from bayesrank.results.posterior import OBSERVED_NAME
from bayesrank.terms.default_priors import FIRST_EDITION, SCALE_OF_UTILITIES
from bayesrank.terms.naming import add_group_dim, all_pairs
from bayesrank.terms.priors import add_given, check_positive, for_items, is_prior
from bayesrank.terms.spreads import add_normal, add_zero_sum_normal

_SHELL_THICKNESS = 0.1


@dataclass(frozen=True, repr=False)
class ScoreModel(ContinuousFamily):
    """Alvo and Xu's (2017) models: see :class:`SpearmanScore` and :class:`KendallScore`.

    ``theta`` has the paper's signs. The consensus is the order of the expected ranks, best first.

    Parameters
    ----------
    score : {"spearman", "kendall"}
    normalizer : {"exact", "vmf"}
    length : PyMC ``.dist()`` or float
        The prior of the length of ``theta``, whose direction is then uniform. A number fixes it,
        as the paper's penalty does at the root of c. With ``by``, it is that of ``difference``.
    theta : PyMC ``.dist()`` or numbers
        A prior for the entries, or fixed values. By default they are normal, with a learnt
        standard deviation, ``theta_spread``.
    by : str
        A covariate with two values, for the two-sample model. ``difference`` is then the first
        sample's ``theta`` less the second's, and ``theta`` is their mean over the judges.
    cut : float
        Split a numerical ``by`` here. The judges at or above it are the first sample.

    Examples
    --------
    .. code-block:: python

        br.ScoreModel(by="group").fit(br.datasets.load("sutton")).summary()
    """

    score: str = "spearman"
    _: KW_ONLY
    normalizer: str = "exact"
    length: Any = None
    theta: Any = None
    by: str | None = None
    cut: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.by is not None and self._is_mixture:
            raise ValueError(
                "by names known groups, and classes finds unknown ones. Give only one."
            )
        check_options(self.score, self.normalizer)
        self._check_continuous("length")
        self._check_continuous("theta")
        if not isinstance(self.by, str | None):
            raise TypeError(f"by is the name of a covariate, not {type(self.by).__name__}.")
        if self.by is None and self.cut is not None:
            raise ValueError("cut= splits a covariate. Name it with by=.")
        if self.by is None and self.length is not None and self.theta is not None:
            raise ValueError("Give length or theta, not both: each sets the prior of theta.")
        check_positive("length", self.length)

    def _likelihood(self, data: Rankings) -> ScoreLikelihood:
        return ScoreLikelihood(data.n_items, self.score, self.normalizer, self.by is not None)

    def _reported(self, data: Rankings) -> tuple[str, ...]:
        return ("theta", *["difference"] * (self.by is not None), "length")

    def _group_names(self, data: Rankings) -> tuple[str, ...]:
        return () if self.by is None else sample_names(data, self.by, self.cut)

    def _groups(self, data: Rankings, fitted: Rankings) -> Ints:
        if self.by is None:
            return super()._groups(data, fitted)
        return sample_of_each(data, self.by, self.cut, self._group_names(fitted))

    def _about(self, data: Rankings) -> tuple[str, ...]:
        if not (names := self._group_names(data)):
            return ()
        meaning = "rank the item worse" if self.score == "spearman" else "agree more with the pair"
        return (f"Where difference is positive, {names[0]!r} {meaning} than {names[1]!r}.",)

    def _add_variables(self, data: Rankings) -> Judge | None:
        self._likelihood(data)
        if data.n_items < 2 + (self.length is not None):
            raise DataError("A score model needs two items, and three if length is given.")
        names, spearman = self._group_names(data), self.score == "spearman"
        dim = (
            "item"
            if spearman
            else add_group_dim("pair", all_pairs(data.n_items), data.items, " > ")
        )
        kind = SpearmanScore if spearman else KendallScore
        if not names:
            theta = self._add_with_length("theta", self.theta, dim, data)
            return Judge(kind, theta, self.normalizer)
        pm.modelcontext(None).add_coord("group", names)
        labels, theta = self._groups(data, data), self._add_vector("theta", self.theta, dim, data)
        difference = self._add_with_length("difference", None, dim, data)
        shares = np.array([[labels.mean()], [labels.mean() - 1]])
        both = pm.Deterministic("group_theta", theta + shares * difference, dims=("group", dim))
        for label in range(2):
            own = data.take(labels == label)
            kind(f"{OBSERVED_NAME}_{label + 1}", both[label], self.normalizer, observed=own)
        return None

    def _add_with_length(self, name: str, given: Any, dim: str, data: Rankings) -> TensorVariable:
        if self.length is None:
            vector = self._add_vector(name, given, dim, data)
            pm.Deterministic("length", pt.sqrt((vector**2).sum()))
            return vector
        raw = self._normal(f"raw_{name}", 1.0, dim)
        radius = pt.sqrt((raw**2).sum() + 1e-12)
        # Only the direction counts. Away from the origin, it is as easy to sample as any vector.
        usual = math.sqrt(len(pm.modelcontext(None).coords[dim]))
        pm.Potential("shell", -(((radius / usual - 1) / _SHELL_THICKNESS) ** 2) / 2)
        return pm.Deterministic(name, add_given("length", self.length) * raw / radius, dims=dim)

    def _add_vector(self, name: str, given: Any, dim: str, data: Rankings) -> TensorVariable:
        if given is None:
            return self._add_default(name, dim, data)
        if dim == "pair":
            return add_given(name, given, dim)
        given = given if is_prior(given) else for_items(name, given, data.items)
        raw = add_given(f"raw_{name}", given, dim)
        return pm.Deterministic(name, raw - raw.mean(), dims=dim)

    def _add_default(self, name: str, dim: str, data: Rankings) -> TensorVariable:
        if self.default_priors == FIRST_EDITION:
            return self._normal(name, score_length(SCORES[self.score], data.n_items), dim)
        # A score has unit length, so each of its entries varies by 1 over the root of their number.
        size = len(pm.modelcontext(None).coords[dim])
        information, unit = np.full(size, self._information(data).mean()), math.sqrt(size)
        if name == "difference":
            information *= self._groups(data, data).var()
        spread = self._add_spread(f"{name}_spread", SCALE_OF_UTILITIES, information, unit)
        add = add_zero_sum_normal if dim == "item" else add_normal
        return add(name, spread, information, unit, dims=dim)

    def _normal(self, name: str, sigma: float, dim: str) -> TensorVariable:
        return (pm.ZeroSumNormal if dim == "item" else pm.Normal)(name, sigma=sigma, dims=dim)
