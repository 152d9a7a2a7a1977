"""The target of the compiled chains, read from a model's variables."""

from typing import Any

from bayesrank.distances import distance_code
from bayesrank.distances.normalizer import make_normalizer
from bayesrank.graphs.variables import MallowsVariable, UniformVariable, fixed_value
from bayesrank.kernels.compiled import Ints, as_ints
from bayesrank.likelihoods.mallows.sweeps import CenterPrior, Target, target_of_rows, uniform_prior


def make_target(op: MallowsVariable, rows: Ints, counts: Ints, prior: CenterPrior | None) -> Target:
    normalizer = make_normalizer(op.distance, op.n_items, op.normalizer)
    return target_of_rows(normalizer, rows, counts, prior)


def fixed_prior(center: Any) -> CenterPrior | None:
    op = center.owner.op
    if isinstance(op, UniformVariable):
        return uniform_prior(op.n_items)
    if isinstance(op, MallowsVariable):
        ranks, theta = map(fixed_value, center.owner.inputs[2:])
        if ranks is not None and theta is not None and ranks.size * theta.size == op.n_items:
            return CenterPrior(
                distance_code(op.distance), as_ints(ranks.ravel()), float(theta.item())
            )
    return None
