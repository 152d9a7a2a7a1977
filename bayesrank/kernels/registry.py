"""Likelihoods as JSON, so that a posterior can say which one it belongs to."""

import json
from dataclasses import fields
from typing import Any

from bayesrank.compose.mixture import MixtureLikelihood
from bayesrank.kernels.likelihood import Likelihood
from bayesrank.likelihoods.bivariate_logistic.likelihood import BivariateLogisticLikelihood
from bayesrank.likelihoods.exponential.likelihood import MarginalsLikelihood, ScoreLikelihood
from bayesrank.likelihoods.generalized_mallows.likelihood import GeneralizedMallowsLikelihood
from bayesrank.likelihoods.isr.likelihood import ISRLikelihood
from bayesrank.likelihoods.mallows.likelihood import MallowsLikelihood
from bayesrank.likelihoods.morgenstern.likelihood import MorgensternLikelihood
from bayesrank.likelihoods.nested_logit.likelihood import (
    CrossNestedLogitLikelihood,
    NestedLogitLikelihood,
)
from bayesrank.likelihoods.plackett_luce.likelihood import PlackettLuceLikelihood
from bayesrank.likelihoods.staged.likelihood import AdditiveLikelihood, HierarchyLikelihood
from bayesrank.likelihoods.thurstone import likelihood as thurstone
from bayesrank.terms.regression import RegressionLikelihood

_KINDS: tuple[type[Likelihood], ...] = (
    MallowsLikelihood,
    PlackettLuceLikelihood,
    thurstone.IndependentLikelihood,
    thurstone.CorrelatedLikelihood,
    BivariateLogisticLikelihood,
    CrossNestedLogitLikelihood,
    NestedLogitLikelihood,
    MorgensternLikelihood,
    HierarchyLikelihood,
    AdditiveLikelihood,
    GeneralizedMallowsLikelihood,
    ISRLikelihood,
    MarginalsLikelihood,
    ScoreLikelihood,
    MixtureLikelihood,
    RegressionLikelihood,
)


def to_json(likelihood: Likelihood) -> str:
    return json.dumps(
        likelihood,
        default=lambda x: {"name": x.name, **{f.name: getattr(x, f.name) for f in fields(x)}},
    )


def from_json(text: str) -> Likelihood:
    return json.loads(text, object_hook=_likelihood)


def _likelihood(entries: dict[str, Any]) -> Likelihood:
    name = entries.pop("name")
    for kind in _KINDS:
        if kind.name == name:
            return kind(**{key: _frozen(value) for key, value in entries.items()})
    raise ValueError(f"This release of bayesrank has no {name!r} likelihood. Upgrade it.")


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value
