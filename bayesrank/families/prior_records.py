"""A prior as the arguments of its ``.dist()``, from a fixed list of distributions.

The arguments are PyMC's public ones, which outlast the graphs that it builds from them.
"""

import json
import math
from typing import Any

import numpy as np
import pymc as pm
from pymc.distributions.distribution import Distribution
from pymc.distributions.multivariate import _LKJCholeskyCov
from pytensor.graph import Constant
from pytensor.graph.basic import equal_computations
from pytensor.graph.traversal import ancestors
from pytensor.scalar import Reciprocal
from pytensor.tensor import TensorVariable
from pytensor.tensor.elemwise import DimShuffle
from pytensor.tensor.random.type import RandomType

import bayesrank as br
from bayesrank.distributions.packed import PackedRV
from bayesrank.graphs.evaluation import evaluate, shape_of
from bayesrank.kernels.registry import from_json, to_json
from bayesrank.results.storage.values import Shelf

type Record = dict[str, Any]

# Each one's keywords, in the order of its operation's parameters. "_" is one that has no keyword.
_PYMC = {
    "AsymmetricLaplace": "b kappa mu",
    "Beta": "alpha beta",
    "Cauchy": "alpha beta",
    "Dirichlet": "a",
    "ExGaussian": "mu sigma nu",
    "Exponential": "scale",
    "Flat": "",
    "Gamma": "alpha scale",
    "Gumbel": "mu beta",
    "HalfCauchy": "beta",
    "HalfFlat": "",
    "HalfNormal": "_ sigma",
    "HalfStudentT": "nu sigma",
    "Interpolated": "x_points pdf_points _",
    "InverseGamma": "alpha beta",
    "Kumaraswamy": "a b",
    "LKJCorr": "n eta",
    "Laplace": "mu b",
    "LogNormal": "mu sigma",
    "Logistic": "mu s",
    "LogitNormal": "mu sigma",
    "Moyal": "mu sigma",
    "MvNormal": "mu cov",
    "MvStudentT": "nu mu scale",
    "Normal": "mu sigma",
    "Pareto": "alpha m",
    "PolyaGamma": "h z",
    "Rice": "b sigma",
    "SkewNormal": "mu sigma alpha",
    "SkewStudentT": "a b mu sigma",
    "StickBreakingWeights": "alpha K",
    "StudentT": "nu mu sigma",
    "Triangular": "lower c upper",
    "TruncatedNormal": "mu sigma lower upper",
    "Uniform": "lower upper",
    "VonMises": "mu kappa",
    "Wald": "mu lam alpha",
    "Weibull": "alpha beta",
    "ZeroSumNormal": "sigma _",
}
_NESTING = ("Censored", "LKJCholeskyCov", "Mixture", "Truncated")
_OWN = {
    "GeneralizedMallows": "center theta",
    "ISR": "center p",
    "Mallows": "center theta",
    "Permutation": "",
    "PlackettLuce": "utility",
}
# These keep only a flat vector of their parameters, and the likelihood that reads it.
_PACKED = (
    "Additive",
    "BivariateLogistic",
    "CrossNestedLogit",
    "KendallScore",
    "Marginals",
    "Morgenstern",
    "NestedLogit",
    "PlackettHierarchy",
    "SpearmanScore",
    "Thurstone",
)
_OPTIONS = {
    "ISR": ("points",),
    "Mallows": ("distance", "normalizer"),
    "Permutation": ("n_items",),
    "Truncated": ("max_n_steps",),
}
_RATES = {"Exponential": "lam", "Gamma": "beta"}
_NAMES = (*_PYMC, *_NESTING, *_OWN, *_PACKED)
_MOST_ENTRIES = 10**7


def encode_prior(prior: TensorVariable, shelf: Shelf) -> Record:
    """Raises unless the record makes a prior that has the same record."""
    first, second = Shelf(), Shelf()
    record = _encode(prior, first)
    again = _encode(decode_prior(record, first), second)
    if json.dumps(record) != json.dumps(again) or not all(
        np.array_equal(array, second.arrays[name]) for name, array in first.arrays.items()
    ):
        raise ValueError("PyMC does not make it again from its parameters")
    return _encode(prior, shelf)


def decode_prior(record: Record, shelf: Shelf) -> TensorVariable:
    name, shape = record["distribution"], tuple(record["shape"])
    if name not in _NAMES:
        raise ValueError(f"{name!r} is not among the distributions that can be stored")
    if math.prod(shape) > _MOST_ENTRIES:
        raise ValueError(f"it has more than {_MOST_ENTRIES:,} entries")
    arguments = {key: shelf.decode(x) for key, x in record["arguments"].items()}
    for key, part in record.get("parts", {}).items():
        is_list = isinstance(part, list)
        arguments[key] = (
            [decode_prior(x, shelf) for x in part] if is_list else decode_prior(part, shelf)
        )

    def make(**size: Any) -> TensorVariable:
        if name in _PACKED:
            packed = pm.math.constant(arguments["packed"])
            return _class(name).pack(from_json(arguments["likelihood"]), [(packed, 1)], **size)
        return _class(name).dist(**arguments, **size)

    prior = make()
    return prior if shape_of(prior) == shape else make(shape=shape)


def _encode(prior: TensorVariable, shelf: Shelf) -> Record:
    op, inputs = prior.owner.op, prior.owner.inputs
    name = _name(prior)
    parts: dict[str, Any] = {}
    match name:
        case "Censored":
            parts["dist"], lower, upper = inputs
            given = {"lower": lower, "upper": upper}
        case "Truncated":
            *own, lower, upper = inputs
            parts["dist"] = op.base_rv_op.make_node(*own).default_output()
            given = {"lower": lower, "upper": upper}
        case "Mixture":
            _, weights, *components = inputs
            parts["comp_dists"] = components if len(components) > 1 else components[0]
            given = {"w": weights}
        case "LKJCholeskyCov":
            _, n, eta, parts["sd_dist"] = inputs
            given = {"n": n, "eta": eta}
        case _:
            keywords = (_PYMC | _OWN).get(name, "packed").split()
            given = dict(zip(keywords, op.dist_params(prior.owner), strict=True))
            given.pop("_", None)
    if name in _RATES:
        given = _with_rate(given, name)
    arguments = {key: _constant(value) for key, value in given.items()} | _options(name, prior)
    record: Record = {
        "distribution": name,
        "shape": list(shape_of(prior)),
        "arguments": {key: shelf.encode(value) for key, value in arguments.items()},
    }
    for key, part in parts.items():
        is_list = isinstance(part, list)
        record["parts"] = {
            key: [_encode(x, shelf) for x in part] if is_list else _encode(part, shelf)
        }
    return record


def _class(name: str) -> Any:
    if name == "LKJCholeskyCov":
        return _LKJCholeskyCov
    return getattr(br if name in (*_OWN, *_PACKED) else pm, name)


def _name(prior: TensorVariable) -> str:
    if _is_logit_normal(prior):
        return "LogitNormal"
    for name in _NAMES:
        if type(prior.owner.op) is getattr(_class(name), "rv_type", None):
            return name
    raise ValueError("its distribution is not among those that can be stored")


def _is_logit_normal(prior: TensorVariable) -> bool:
    """PyMC makes it as a CustomDist, so only its graph tells it from one of the user's."""
    op = prior.owner.op
    if not type(op).__name__.startswith("LogitNormal"):
        return False
    twin = pm.LogitNormal.dist(
        *op.dist_params(prior.owner), size=op.size_param(prior.owner)
    ).owner.op
    return equal_computations(
        op.inner_outputs, twin.inner_outputs, op.inner_inputs, twin.inner_inputs
    )


def _options(name: str, prior: TensorVariable) -> dict[str, Any]:
    op = prior.owner.op
    if isinstance(op, PackedRV):
        return {"likelihood": to_json(op.likelihood)}
    if name == "GeneralizedMallows":
        return {"stages": op.likelihood.stages}
    if name == "ZeroSumNormal":
        return {"n_zerosum_axes": op.ndim_supp, "support_shape": shape_of(prior)[-op.ndim_supp :]}
    return {key: getattr(op, key) for key in _OPTIONS.get(name, ())}


def _with_rate(given: dict[str, TensorVariable], name: str) -> dict[str, TensorVariable]:
    """PyMC keeps one over a rate. Inverting that number again could change the last digit."""
    scale = _unpadded(given["scale"])
    if not isinstance(getattr(scale.owner and scale.owner.op, "scalar_op", None), Reciprocal):
        return given
    others = {key: value for key, value in given.items() if key != "scale"}
    return others | {_RATES[name]: scale.owner.inputs[0]}


def _unpadded(value: TensorVariable) -> TensorVariable:
    """Without the axes that PyMC puts in front for broadcasting."""
    while value.owner and isinstance(op := value.owner.op, DimShuffle) and op.is_left_expand_dims:
        value = value.owner.inputs[0]
    return value


def _constant(value: TensorVariable) -> np.ndarray:
    for source in ancestors([value]):
        is_free = source.owner is None and not isinstance(source, Constant)
        if is_free or isinstance(source.type, RandomType):
            raise ValueError("its parameters are not constants")
        if source.owner and isinstance(source.owner.op, Distribution):
            raise ValueError("its parameters are random")
    return evaluate([value])[0]
