"""What a model observes: a distribution, its rows, and how many judges gave each."""

from typing import Any, NamedTuple

import numpy as np
import pymc as pm
from pymc.distributions.mixture import MixtureRV
from pymc.distributions.shape_utils import rv_size_is_none
from pytensor.graph import Variable

from bayesrank.graphs.counted import uncounted
from bayesrank.graphs.variables import CompletedVariable, RankingVariable, fixed_value
from bayesrank.inference.sampler import UnsuitedError
from bayesrank.kernels.compiled import Ints, as_ints
from bayesrank.kernels.rows import are_valid, distinct_rows


class Component(NamedTuple):
    op: Any
    parameters: list[Variable]
    """One that differs by row has a first axis for the rows."""
    is_shared: bool
    """Whether all rows have the same parameters."""


class Observed(NamedTuple):
    components: list[Component]
    weights: Variable | None
    """Of the components, if the distribution is a mixture."""
    rows: Ints
    """They are distinct if all the components are shared."""
    counts: Ints


def read_observed(model: pm.Model) -> Observed:
    if any(isinstance(rv.owner.op, CompletedVariable) for rv in model.free_RVs):
        raise UnsuitedError("the missing part of some rows is sampled")
    if len(model.observed_RVs) != 1:
        raise UnsuitedError("it does not have exactly one observed variable")
    [observed] = model.observed_RVs
    (rv, counts), weights = uncounted(observed), None
    parts = [rv]
    if isinstance(rv.owner.op, MixtureRV):
        _, weights, *parts = rv.owner.inputs
    if not all(isinstance(part.owner.op, RankingVariable) for part in parts):
        raise UnsuitedError("it observes something other than rankings")
    components = [_component(part) for part in parts]
    rows = fixed_value(model.rvs_to_values[observed])
    if counts is not None or all(component.is_shared for component in components):
        found = counted_rows(model, observed)
    else:
        is_table = rows is not None and rows.ndim == 2 and _n_rows(rv) in (None, len(rows))
        found = (as_ints(rows), np.ones(len(rows), np.int64)) if is_table else None  # type: ignore[arg-type]
    if found is None or not are_valid(found[0]):
        raise UnsuitedError("its rankings are not one fixed table, with a valid row for each judge")
    return Observed(components, weights, *found)


def counted_rows(model: pm.Model, observed: Variable) -> tuple[Ints, Ints] | None:
    """The distinct rows of an observed variable with their counts, if they are fixed and valid."""
    (rv, counts), rows = uncounted(observed), fixed_value(model.rvs_to_values[observed])
    # Rows that a larger shape repeats count more than once, which the counts would not say.
    if rows is None or _n_rows(rv) not in (None, rows[..., 0].size):
        return None
    rows = as_ints(rows.reshape(-1, rows.shape[-1]))
    if counts is None:
        rows, _, counts = distinct_rows(rows)
    # pm.set_data is not checked. PyMC will report the start as impossible.
    return (rows, as_ints(counts)) if are_valid(rows) else None


def _component(rv: Variable) -> Component:
    op, parameters = rv.owner.op, rv.owner.op.dist_params(rv.owner)
    parameters = [
        x.squeeze(0) if x.ndim > ndim and x.broadcastable[0] else x
        for x, ndim in zip(parameters, op.ndims_params, strict=True)
    ]
    return Component(op, parameters, [x.ndim for x in parameters] == list(op.ndims_params))


def _n_rows(rv: Variable) -> int | None:
    """By its size, if it has one; -1 if that is random."""
    rv = rv.owner.inputs[2] if isinstance(rv.owner.op, MixtureRV) else rv
    if rv_size_is_none(size := rv.owner.op.size_param(rv.owner)):
        return None
    return -1 if (shape := fixed_value(size)) is None else int(np.prod(shape))
