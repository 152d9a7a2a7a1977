"""Recognizing a model of one centre and its spread, and finding its likelihood's own chain."""

from collections.abc import Callable
from functools import singledispatch
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
from pytensor.graph import Variable

from bayesrank.graphs.evaluation import shape_of
from bayesrank.graphs.variables import fixed_value, is_ranking, without_copying
from bayesrank.inference.chains import Chain
from bayesrank.inference.observed import read_observed
from bayesrank.inference.sampler import UnsuitedError
from bayesrank.inference.scalar_prior import ScalarPrior
from bayesrank.inference.scalar_priors import scalar_prior_in
from bayesrank.kernels.compiled import Floats, Ints, as_floats, as_ints


class CenterModel(NamedTuple):
    """The spread is ``base + design @ numbers``, for some numbers that each have the ``prior``."""

    op: Any
    rows: Ints
    counts: Ints
    center: Variable
    fixed_center: Ints | None
    numbers: Variable | None
    prior: ScalarPrior
    base: Floats
    design: Floats


type NewChain = Callable[[np.random.Generator], Chain]
"""Its draws are named ``center`` and ``theta``, which holds the numbers."""

type Prepare = Callable[[np.random.Generator, int], NewChain]
"""Does the work that the chains share, given a generator and the number of tuning draws."""


@singledispatch
def center_chains(op: Any, model: CenterModel) -> Prepare:
    """A likelihood registers its own, which raises ``UnsuitedError`` at once if it cannot serve."""
    raise UnsuitedError("its likelihood has no compiled chain for a centre")


def read_center_model(model: pm.Model) -> CenterModel:
    if model.potentials:
        raise UnsuitedError("it has a Potential")
    [(op, parameters, is_shared), *_], weights, rows, counts = read_observed(model)
    if weights is not None or center_chains.dispatch(type(op)) is center_chains.dispatch(object):
        raise UnsuitedError("its judges do not scatter around one centre")
    if not is_shared:
        raise UnsuitedError("its parameters differ from judge to judge")
    center, spread = map(without_copying, parameters)
    fixed_center, base = fixed_value(center), fixed_value(parameters[1])
    free = {x for x, fixed in ((center, fixed_center), (spread, base)) if fixed is None}
    if (
        not free
        or free != set(model.free_RVs)
        or not (fixed_center is not None or is_ranking(center))
    ):
        raise UnsuitedError("its free variables are not just the centre and the spread")
    fixed_center = None if fixed_center is None else as_ints(fixed_center)
    found = op, rows, counts, center, fixed_center
    if base is not None:
        prior = ScalarPrior.of(base.flat[0], low=base.flat[0], high=base.flat[0])
        return CenterModel(*found, None, prior, as_floats(base.ravel()), np.zeros((base.size, 0)))
    if (its_prior := scalar_prior_in(model, spread)) is None:
        raise UnsuitedError(f"compiled code does not know the prior of {spread.name}")
    size = int(np.prod(shape_of(parameters[1])))
    design = np.eye(size) if np.prod(shape_of(spread)) == size else np.ones((size, 1))
    return CenterModel(*found, spread, its_prior, np.zeros(size), design)


def by_variable(model: CenterModel, draws: dict[str, np.ndarray]) -> dict[Variable, np.ndarray]:
    """A chain's draws, as those of the free variables."""
    free = {model.center: draws["center"]} if model.fixed_center is None else {}
    if model.numbers is not None:
        free[model.numbers] = draws["theta"]
    # A variable may have more axes, each of length 1.
    return {rv: x.reshape(len(x), *[1] * (rv.ndim - 1), *[-1][: rv.ndim]) for rv, x in free.items()}
