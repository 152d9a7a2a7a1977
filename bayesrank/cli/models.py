"""The models that ``--model`` can name. Naming one loads nothing."""

from argparse import Namespace
from typing import TYPE_CHECKING, Any

import bayesrank as br

if TYPE_CHECKING:
    from bayesrank.families.family import Family

MALLOWS = ("kendall", "footrule", "spearman", "chebyshev", "cayley", "ulam", "hamming", "lee")
THURSTONE = ("thurstone", "thurstone-logistic", "thurstone-gumbel", "thurstone-gumbel-min")
GENERALIZED = ("generalized-kendall", "generalized-indicator", "generalized-cayley")
NAMES = (
    *MALLOWS,
    "plackett-luce",
    *THURSTONE,
    "thurstone-correlated",
    "thurstone-taylor",
    "bivariate-logistic",
    "nested-logit",
    "cross-nested-logit",
    "morgenstern",
    "plackett-hierarchy",
    "additive",
    *GENERALIZED,
    "isr",
    "marginals",
    "spearman-score",
    "kendall-score",
)
WITH_COVARIATES = ("plackett-luce", *THURSTONE, "thurstone-correlated", "thurstone-taylor")
DEFAULTS = {"fit": ["kendall"], "compare": ["kendall", "footrule", "plackett-luce"]}
_ALIASES = {
    "mallows": "kendall",
    "generalized-mallows": "generalized-kendall",
    "score": "spearman-score",
    "luce": "plackett-luce",
    "pl": "plackett-luce",
    "thurstone-normal": "thurstone",
}


def canonical(name: str) -> str:
    """Accept ``Plackett_Luce`` and ``mallows:lee`` for ``plackett-luce`` and ``lee``."""
    name = name.lower().replace("_", "-").replace(":", "-").removeprefix("mallows-")
    return _ALIASES.get(name, name)


def make_family(name: str, options: Namespace) -> "Family":
    """Each model takes the options that concern it."""
    if name in MALLOWS:
        method = "auto" if options.normalizer == "vmf" else options.normalizer
        return br.MallowsModel(name, antimode=options.antimode, normalizer=method)
    if name in GENERALIZED:
        return br.GeneralizedMallowsModel(
            name.removeprefix("generalized-"), pooling=options.pooling
        )
    shared: dict[str, Any] = {"equal": options.equal or ()}
    pairs, negative = options.pair, options.negative
    points = {"points": options.points} if options.points else {}
    if name in THURSTONE:
        noise = name.removeprefix("thurstone").strip("-").replace("-", "_") or "normal"
        return br.ThurstoneModel(noise, scale=options.scales, **shared)
    match name:
        case "additive":
            return br.AdditiveModel(options.order)
        case "isr":
            return br.ISRModel(**points)
        case "marginals":
            return br.MarginalsModel()
        case "spearman-score" | "kendall-score":
            method = "vmf" if options.normalizer == "vmf" else "exact"
            score = name.removesuffix("-score")
            return br.ScoreModel(score, normalizer=method, by=options.by, cut=options.cut)
        case "thurstone-correlated" | "thurstone-taylor":
            method = "taylor" if name == "thurstone-taylor" else "auto"
            return br.ThurstoneModel(correlated=pairs or True, method=method, **points, **shared)
        case "bivariate-logistic":
            if pairs and len(pairs) > 1:
                raise ValueError("This model takes one --pair.")
            return br.BivariateLogisticModel(
                pair=pairs and pairs[0], scale=options.scales, **shared
            )
        case "nested-logit":
            return br.NestedLogitModel(options.nest or pairs, negative=negative, **points, **shared)
        case "cross-nested-logit":
            return br.CrossNestedLogitModel(pairs=pairs, negative=negative, **shared)
        case "morgenstern":
            return br.MorgensternModel(pairs=pairs, **shared)
        case "plackett-hierarchy":
            return br.PlackettHierarchyModel(options.order, **shared)
    return br.PlackettLuceModel(**shared)
