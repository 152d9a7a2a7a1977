"""The Thurstonian family."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable
from scipy.linalg import helmert

from bayesrank.data.rankings import Rankings
from bayesrank.errors import DataError
from bayesrank.families.options import check_continuous, check_switch
from bayesrank.families.utility import UtilityFamily
from bayesrank.graphs.kernel_op import KernelOp
from bayesrank.kernels.packed import PackedLikelihood, check_points
from bayesrank.kernels.positions import check_pairs
from bayesrank.likelihoods.thurstone.correlated import excess
from bayesrank.likelihoods.thurstone.distribution import Thurstone
from bayesrank.likelihoods.thurstone.likelihood import (
    DEFAULT_POINTS,
    CorrelatedLikelihood,
    IndependentLikelihood,
    check_method,
)
from bayesrank.likelihoods.thurstone.noise import noise_code
from bayesrank.terms.associations import add_within_range
from bayesrank.terms.default_priors import FIRST_EDITION, SCALE_OF_LOGARITHMS
from bayesrank.terms.naming import Positions, add_group_dim, all_pairs, as_groups, locate
from bayesrank.terms.priors import add_fixed, add_given, add_prior, for_items, is_fixed, is_prior
from bayesrank.terms.spreads import add_zero_sum_normal

_excess = KernelOp(excess, "(k,m,m),(k)->(),(k)", differentiable=[1])


@dataclass(frozen=True)
class ThurstoneModel(UtilityFamily):
    """Each judge adds noise to the utilities, and sorts.

    Parameters
    ----------
    noise : {"normal", "logistic", "gumbel", "gumbel_min"}
    scale : True, PyMC ``.dist()``, numbers, or dict of numbers by item
        True gives each item a scale of its own, with a geometric mean of 1; so does a prior, for
        one item or for all. Numbers fix the scales. By default they are 1.
    correlated : bool or list of pairs of items
        For normal noise of variance 1, and up to 10 items. The ``association`` of a pair is its
        correlation. With True, every pair has one, and they average zero: only differences between
        associations can be learnt. With a list, the other pairs have none.
    association : PyMC ``.dist()`` or numbers
        For a list of pairs: a prior, or fixed values in the list's order.
    utility, utility_spread
        As for :class:`PlackettLuceModel`.
    equal : list of groups of items
        The items of a group share one utility.
    covariates, item_covariates, judge_item_covariates, group, classes
        As for every :class:`Family`.
    method, points
        As for :class:`Thurstone`.

    Examples
    --------
    .. code-block:: python

        fit = br.ThurstoneModel(correlated=[("a", "c")]).fit(br.datasets.load("council"))
        fit.summary()
    """

    noise: str = "normal"
    _: KW_ONLY
    scale: Any = None
    correlated: Any = False
    association: Any = None
    method: str = "auto"
    points: int = DEFAULT_POINTS

    def __post_init__(self) -> None:
        super().__post_init__()
        noise_code(self.noise)
        check_method(self.method)
        check_points(self.points)
        check_continuous(self, "association")
        check_switch(self, "scale")
        if not isinstance(self.correlated, bool):
            object.__setattr__(self, "correlated", as_groups("correlated", self.correlated))
        if self.association is not None and isinstance(self.correlated, bool):
            raise ValueError('association is for chosen pairs, as in correlated=[("a", "b")].')
        if self._has_covariance and self.noise != "normal":
            raise ValueError(
                f'correlated and method="taylor" need normal noise, not {self.noise!r}.'
            )
        if self._has_covariance and self.scale is not None:
            raise ValueError(
                'scale cannot be combined with correlated or method="taylor". Rankings cannot tell '
                "a large scale from low associations, and correlated=True covers both."
            )
        if self.method == "taylor" and self.has_covariates:
            raise ValueError(
                'method="taylor" holds only near equal utilities, so it cannot take covariates or '
                'group. Use method="auto".'
            )

    @property
    def _has_covariance(self) -> bool:
        return bool(self.correlated) or self.method == "taylor"

    @property
    def has_sparse_form(self) -> bool:
        return not self._has_covariance

    @property
    def _has_free_scale(self) -> bool:
        return self.scale is True or is_prior(self.scale)

    def likelihood(self, data: Rankings) -> PackedLikelihood:
        if self._has_covariance:
            return CorrelatedLikelihood(data.n_items, self.method, self.points)
        return IndependentLikelihood(data.n_items, self.noise)

    def add_priors(self, data: Rankings) -> None:
        if data.n_items < 3 and (self.correlated or self._has_free_scale):
            raise DataError("With two items, rankings say nothing about scales or associations.")
        self.add_utility(data)
        if self._has_covariance:
            self._add_cov(data)
        else:
            self._add_scale(data)

    def distribution(self, data: Rankings, parameters: dict[str, Any]) -> TensorVariable:
        own = {name: parameters[name] for name in self.likelihood(data).parameters}
        return Thurstone.dist(noise=self.noise, method=self.method, points=self.points, **own)

    def reported(self, data: Rankings) -> tuple[str, ...]:
        scale = () if self.scale is None else ("scale",)
        return ("utility", *scale, "association") if self.correlated else ("utility", *scale)

    def sampler_options(self, data: Rankings) -> dict[str, Any]:
        # The approximation is a distribution only near equal utilities, so chains must start there.
        return super().sampler_options(data) | {"jitter": self.method != "taylor"}

    def without_priors(self) -> Self:
        return replace(super().without_priors(), scale=True if is_prior(self.scale) else self.scale)

    def _add_scale(self, data: Rankings) -> TensorVariable:
        if self.scale is True:
            logs = self._add_log_scale(data)
        elif is_prior(self.scale):
            logs = pt.log(add_prior("raw_scale", self.scale, "item"))
        else:
            fixed = 1.0 if self.scale is None else self.scale
            values = (
                np.full(data.n_items, fixed)
                if np.isscalar(fixed)
                else for_items("scale", fixed, data.items)
            )
            return add_fixed("scale", values.astype(float))
        return pm.Deterministic("scale", pt.exp(logs - logs.mean()), dims="item")

    def _add_log_scale(self, data: Rankings) -> TensorVariable:
        if self.default_priors == FIRST_EDITION:
            return pm.ZeroSumNormal("log_scale", sigma=SCALE_OF_LOGARITHMS, dims="item")
        information = self.spreads(data).information
        spread = self.spreads(data).add("log_scale_spread", SCALE_OF_LOGARITHMS, information)
        return add_zero_sum_normal("log_scale", spread, information, dims="item")

    def _add_cov(self, data: Rankings) -> TensorVariable:
        """A covariance under which two items differ with variance ``2 * (1 - association)``.

        Only differences count, so it is enough that those have a valid covariance (Dansie, 1988,
        section 4.2). The items' mean is given an independent variance of its own.
        """
        n_items, contrasts = data.n_items, helmert(data.n_items)
        pm.modelcontext(None).add_coord("other_item", data.items)
        cov = pt.constant(np.eye(n_items))
        if self.correlated:
            pairs = self._pairs(data)
            add_group_dim("pair", pairs, data.items, " & ")
            halves = np.array([np.outer(contrasts[:, i], contrasts[:, j]) for i, j in pairs])
            directions = halves + halves.transpose(0, 2, 1)
            if self.association is None:
                kind = pm.ZeroSumNormal if self.correlated is True else pm.Normal
                raw = kind("raw_association", sigma=n_items**-0.5, dims="pair")
                association = add_within_range(raw, lambda x: _excess(directions, x)[0])
            else:
                association = add_given("association", self.association, "pair")
            cov += (association[:, None, None] * (contrasts.T @ directions @ contrasts)).sum(axis=0)
        return pm.Deterministic("cov", cov, dims=("item", "other_item"))

    def _pairs(self, data: Rankings) -> Positions:
        if self.correlated is True:
            return all_pairs(data.n_items)
        pairs = locate("correlated", self.correlated, data.items)
        check_pairs(pairs, data.n_items)
        if len(pairs) == len(all_pairs(data.n_items)) and not is_fixed(self.association):
            raise DataError(
                "Freeing every pair is redundant: raising all associations only rescales the "
                "utilities. Leave one pair out, or use correlated=True."
            )
        return pairs
