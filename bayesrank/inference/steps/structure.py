"""What a model does with one ranking-valued variable."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc import Model
from pymc.distributions.shape_utils import rv_size_is_none
from pytensor.graph import Variable
from pytensor.graph.traversal import graph_inputs

from bayesrank.distances import distance_code
from bayesrank.distances.normalizer import make_normalizer
from bayesrank.graphs.variables import (
    CompletedVariable,
    ISRVariable,
    MallowsVariable,
    UniformVariable,
    fixed_value,
    is_ranking,
    without_added_axes,
)
from bayesrank.kernels.compiled import Ints, as_ints
from bayesrank.kernels.rows import are_valid, distinct_rows
from bayesrank.likelihoods.isr.judges import Judges, shared_judges
from bayesrank.likelihoods.mallows.sweeps import CenterPrior, Target, uniform_prior
from bayesrank.likelihoods.mallows.tally import check_affordable, make_tally, tally_work


@dataclass(frozen=True)
class MallowsUse:
    """The variable is the centre of observed Mallows rows that share one ``theta``."""

    target: Target
    theta: Variable
    """In terms of the model's value variables."""
    theta_inputs: list[Variable]
    is_whole_story: bool
    """Given the other variables, ``target`` is the variable's exact conditional."""


@dataclass(frozen=True)
class ISRUse:
    """The variable is the centre of observed ISR rows that share one ``p``."""

    judges: Judges
    p: Variable
    is_whole_story: bool
    """Its prior is uniform, and nothing else depends on it."""


class Structure:
    """The terms of a model's log density, and the value variables that enter each."""

    def __init__(self, model: Model) -> None:
        self.model = model
        owners = model.free_RVs + model.observed_RVs + model.potentials
        self.terms = dict(zip(owners, model.logp(owners, sum=False), strict=True))
        self._inputs = {owner: self.value_inputs(term) for owner, term in self.terms.items()}

    @cached_property
    def initial_point(self) -> dict[str, np.ndarray]:
        return self.model.initial_point(0)

    def value_inputs(self, expression: Variable) -> list[Variable]:
        roots = set(graph_inputs([expression]))
        return [value for value in self.model.value_vars if value in roots]

    def touched_by(self, *values: Variable) -> list[Variable]:
        """The random variables and potentials whose terms depend on any of these."""
        return [owner for owner, inputs in self._inputs.items() if set(values) & set(inputs)]

    def neighbours(self, *values: Variable) -> list[Variable]:
        """The other value variables in the terms that hold any of these."""
        near = {other for owner in self.touched_by(*values) for other in self._inputs[owner]}
        return [other for other in self.model.value_vars if other in near - set(values)]

    def observed_value(self, rv: Variable) -> np.ndarray | None:
        """The rows of an observed ranking, if it is one and they are fixed."""
        is_observed = rv in self.model.observed_RVs and is_ranking(rv)
        return fixed_value(self.model.rvs_to_values[rv]) if is_observed else None

    def observed_rows(self, *values: Variable) -> Ints:
        """The observed rankings of as many items that depend on any of these rankings."""
        n_items = values[0].type.shape[-1]
        found = [np.zeros((0, n_items or 0), np.int64)]
        for rows in map(self.observed_value, self.touched_by(*values)):
            if rows is not None and rows.shape[-1] == n_items:
                found.append(as_ints(rows.reshape(-1, n_items)))
        return np.concatenate(found)

    def log_density(self, *values: Variable) -> Variable:
        """The model's log density, less the terms that none of these can change."""
        return sum(pt.sum(self.terms[owner]) for owner in self.touched_by(*values))

    def mallows_use(self, value: Variable) -> MallowsUse | None:
        """The largest set of observed rows of which ``value`` is the centre, if there is one."""
        center = self.model.values_to_rvs[value]
        found = [use for rv in self.model.observed_RVs if (use := self._use_in(rv, center, value))]
        return max(found, key=lambda use: use.target.tally.n_judges, default=None)

    def has_completions(self, value: Variable) -> bool:
        """Whether ``value`` is the centre of rows whose completions are sampled."""
        owners = [x.owner for x in self.model.free_RVs if isinstance(x.owner.op, CompletedVariable)]
        return any(owner.inputs[3] is self.model.values_to_rvs[value] for owner in owners)

    def center_work(self, value: Variable) -> float:
        """Of weighing the observed rows under a new centre, as far as that is known."""
        mallows, isr = self.mallows_use(value), self.isr_use(value)
        work = sum(tally_work(mallows.target.tally)) if mallows else 0.0
        return work + (isr.judges.work if isr else 0.0)

    def isr_use(self, value: Variable) -> ISRUse | None:
        """The first observed ISR rows of which ``value`` is the centre, if there are any."""
        for rv in self.model.observed_RVs:
            if isinstance(rv.owner.op, ISRVariable) and (found := self._rows_around(rv, value)):
                p, patterns, counts = found
                center = self.model.values_to_rvs[value]
                is_alone = set(self.touched_by(value)) == {center, rv}
                return ISRUse(
                    shared_judges(patterns, counts, rv.owner.op.points),
                    p,
                    is_whole_story=is_alone and isinstance(center.owner.op, UniformVariable),
                )
        return None

    def _rows_around(self, rv: Variable, value: Variable) -> tuple[Variable, Ints, Ints] | None:
        """If ``value`` is the centre of these rows, and they share one other parameter: that
        parameter, and the distinct rows with their counts."""
        center, (its_center, spread) = self.model.values_to_rvs[value], rv.owner.inputs[2:]
        if (
            center.ndim != 1
            or without_added_axes(its_center) is not center
            or not all(spread.broadcastable)
        ):
            return None
        [spread] = self.model.replace_rvs_by_values([spread.squeeze()])
        found = counted_rows(self.model, rv)
        return (spread, *found) if found and value not in self.value_inputs(spread) else None

    def _use_in(self, rv: Variable, center: Variable, value: Variable) -> MallowsUse | None:
        op = rv.owner.op
        if not (isinstance(op, MallowsVariable) and (found := self._rows_around(rv, value))):
            return None
        theta, patterns, counts = found
        prior = fixed_prior(center)
        return MallowsUse(
            make_target(op, patterns, counts, prior),
            theta,
            self.value_inputs(theta),
            is_whole_story=prior is not None and set(self.touched_by(value)) == {center, rv},
        )


def is_one_real(value: Variable) -> bool:
    return value.dtype == "float64" and all(value.broadcastable)


def counted_rows(model: Model, rv: Variable) -> tuple[Ints, Ints] | None:
    """The distinct rows of an observed variable with their counts, if they are fixed and valid."""
    rows, size = fixed_value(model.rvs_to_values[rv]), rv.owner.inputs[1]
    shape = () if rv_size_is_none(size) else fixed_value(size)
    # Rows that a larger shape repeats count more than once, which the counts would not say.
    if rows is None or shape is None or np.prod(shape) != rows[..., 0].size:
        return None
    patterns, _, counts = distinct_rows(as_ints(rows.reshape(-1, rv.owner.op.n_items)))
    # pm.set_data is not checked. PyMC will report the start as impossible.
    return (patterns, counts) if are_valid(patterns) else None


def make_target(op: MallowsVariable, rows: Ints, counts: Ints, prior: CenterPrior | None) -> Target:
    normalizer = make_normalizer(op.distance, op.n_items, op.normalizer)
    check_affordable(normalizer.code, rows)
    tally = make_tally(normalizer.code, rows, counts)
    return Target(tally, normalizer, prior or uniform_prior(op.n_items))


def fixed_prior(center: Any) -> CenterPrior | None:
    op = center.owner.op
    if isinstance(op, UniformVariable):
        return uniform_prior(op.n_items)
    if isinstance(op, MallowsVariable):
        ranks, theta = map(fixed_value, center.owner.inputs[2:])
        if ranks is not None and theta is not None:
            return CenterPrior(distance_code(op.distance), as_ints(ranks), float(theta))
    return None
