"""What a model does with one ranking-valued variable."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc import Model
from pytensor.graph import Variable
from pytensor.graph.traversal import graph_inputs

from bayesrank.graphs.counted import uncounted
from bayesrank.graphs.variables import (
    CompletedVariable,
    fixed_value,
    is_ranking,
)
from bayesrank.inference.point_function import PointFunction
from bayesrank.kernels.compiled import Ints, as_ints


class Structure:
    """The terms of a model's log density, and the value variables that enter each."""

    def __init__(self, model: Model, compile_kwargs: dict[str, Any] | None = None) -> None:
        self.model, self._compile_kwargs = model, compile_kwargs
        self._compiled: dict[tuple, PointFunction] = {}
        owners = model.free_RVs + model.observed_RVs + model.potentials
        self.terms = dict(zip(owners, model.logp(owners, sum=False), strict=True))
        self._inputs = {owner: self.value_inputs(term) for owner, term in self.terms.items()}

    @cached_property
    def initial_point(self) -> dict[str, np.ndarray]:
        return self.model.initial_point(0)

    def shape(self, value: Variable) -> tuple[int, ...]:
        if None in value.type.shape:
            return self.initial_point[value.name].shape
        return value.type.shape

    def smallest_reals(self, values: list[Variable], room: int) -> list[Variable]:
        """The smallest of the continuous ones, up to so many numbers in all."""
        sizes = {x: math.prod(self.shape(x)) for x in values if x.dtype == "float64"}
        reals = sorted(sizes, key=sizes.__getitem__)
        return reals[: np.cumsum([sizes[x] for x in reals]).searchsorted(room, "right")]

    def value_inputs(self, *expressions: Variable) -> list[Variable]:
        roots = set(graph_inputs(expressions))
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
        rows, counts = (
            fixed_value(self.model.rvs_to_values[rv]) if is_observed else None,
            uncounted(rv)[1],
        )
        return rows if rows is None or counts is None else np.repeat(rows, counts, axis=0)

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
        return self.total(self.touched_by(*values))

    def total(self, owners: list[Variable]) -> Variable:
        return sum((pt.sum(self.terms[owner]) for owner in owners), pt.zeros(()))

    def compile(self, outputs: Any) -> PointFunction:
        return PointFunction(self.model, outputs, self._compile_kwargs)

    def compiled_log_density(self, *values: Variable) -> PointFunction:
        """Moves that weigh the same terms share one function, as compiling takes seconds."""
        if (owners := tuple(self.touched_by(*values))) not in self._compiled:
            self._compiled[owners] = self.compile(self.log_density(*values))
        return self._compiled[owners]

    def has_completions(self, value: Variable) -> bool:
        """Whether ``value`` is the centre of rows whose completions are sampled."""
        owners = [x.owner for x in self.model.free_RVs if isinstance(x.owner.op, CompletedVariable)]
        return any(self.model.values_to_rvs[value] in owner.inputs for owner in owners)


def is_one_real(value: Variable) -> bool:
    return value.dtype == "float64" and all(value.broadcastable)
