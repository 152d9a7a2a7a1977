"""Which ranking of a variable each part of a model depends on, as in ``centers[group]``."""

from collections.abc import Iterator

import numpy as np
import pytensor.tensor as pt
from pytensor.compile.ops import TypeCastingOp
from pytensor.graph import Variable, graph_replace
from pytensor.graph.traversal import ancestors
from pytensor.tensor.basic import Alloc
from pytensor.tensor.elemwise import DimShuffle
from pytensor.tensor.extra_ops import Repeat
from pytensor.tensor.random.op import RandomVariable
from pytensor.tensor.reshape import JoinDims, SplitDims
from pytensor.tensor.shape import Reshape, Shape, SpecifyShape
from pytensor.tensor.subtensor import AdvancedSubtensor, Subtensor

from bayesrank.graphs.variables import fixed_value, is_ranking
from bayesrank.inference.steps.descendants import Descendant, Subtree
from bayesrank.inference.steps.structure import Structure
from bayesrank.kernels.compiled import Ints, as_ints

# Each of these only copies entries of its first input.
_COPYING = (
    AdvancedSubtensor,
    Alloc,
    DimShuffle,
    JoinDims,
    Repeat,
    Reshape,
    SpecifyShape,
    SplitDims,
    Subtensor,
    TypeCastingOp,
)


class Hierarchy:
    def __init__(self, structure: Structure) -> None:
        self._structure, self._model = structure, structure.model
        self.shape = structure.shape

    def children(self, value: Variable) -> list[Variable]:
        """The latent rankings of as many items whose prior depends on this one."""
        rvs = [x for x in self._structure.touched_by(value) if x in self._model.free_RVs]
        found = [self._model.rvs_to_values[x] for x in rvs if is_ranking(x)]
        return [x for x in found if x is not value and self.shape(x)[-1] == self.shape(value)[-1]]

    def has_parent(self, value: Variable) -> bool:
        rankings = [self._model.rvs_to_values[x] for x in self._model.free_RVs if is_ranking(x)]
        return any(value in self.children(x) for x in rankings)

    def subtree(self, value: Variable) -> Subtree:
        """The moves that use it weigh the whole model, so they are right whatever it holds."""
        shape = self.shape(value)[:-1]
        found, waiting = {}, [(value, np.arange(int(np.prod(shape))).reshape(shape))]
        while waiting:
            parent, labels = waiting.pop()
            for child in self.children(parent):
                sources = self.sources(self._model.values_to_rvs[child], parent)
                if sources is None and not np.ptp(labels):
                    sources = np.zeros((), np.int64)
                if child not in found and sources is not None:
                    found[child] = np.broadcast_to(labels.ravel()[sources], self.shape(child)[:-1])
                    waiting.append((child, found[child]))
        return Subtree(value.name, tuple(Descendant(x.name, own) for x, own in found.items()))

    def sources(self, rv: Variable, value: Variable) -> Ints | None:
        """For each row of ``rv``, the flat index of the one ranking in ``value`` that it depends
        on. None unless the graph shows that there is just one."""
        if not (is_ranking(rv) and isinstance(rv.owner.op, RandomVariable)):
            return None
        source, shape = self._model.values_to_rvs[value], self.shape(value)
        uses = [
            (parameter, ndim)
            for parameter, ndim in zip(rv.owner.inputs[2:], rv.owner.op.ndims_params, strict=True)
            if source in ancestors([parameter], blockers=self._model.free_RVs)
        ]
        if len(uses) != 1 or uses[0][1] != 1:
            return None
        parameter = copied = uses[0][0]
        while copied is not source and copied.owner and isinstance(copied.owner.op, _COPYING):
            others = copied.owner.inputs[1:]
            shapes = [x for x in ancestors(others) if x.owner and isinstance(x.owner.op, Shape)]
            if source in ancestors(others, shapes):  # The ranks themselves serve as an index.
                return None
            copied = copied.owner.inputs[0]
        if copied is not source:
            return None
        labels: np.ndarray | None = np.arange(np.prod(shape)).reshape(shape)
        if parameter is not source:
            constant = source.type.filter_variable(pt.constant(labels))
            labels = fixed_value(graph_replace(parameter, {source: constant}))
        if labels is None or np.ptp(labels // shape[-1], axis=-1).any():
            return None
        return as_ints(labels[..., 0] // shape[-1])

    def log_densities(self, value: Variable) -> Variable | None:
        """A vector with the terms that hold each of the variable's rankings; or None, unless they
        are independent given the rest of the model."""
        own, terms = self._model.values_to_rvs[value], self._structure.terms
        total = terms[own].ravel()
        if terms[own].ndim != own.ndim - 1:
            return None
        for rv in self._structure.touched_by(value):
            if rv is own:
                continue
            if (sources := self.sources(rv, value)) is None:
                return None
            if np.ptp(sources):
                total = total[pt.broadcast_to(sources, terms[rv].shape).ravel()].inc(
                    terms[rv].ravel()
                )
            else:  # A sum can use the sufficient statistics.
                total = total[int(sources.flat[0])].inc(terms[rv].sum())
        return total

    def judges(self, value: Variable) -> Iterator[tuple[Ints, Ints]]:
        """Observed rows, and for each the flat index of the ranking that it is centred on."""
        n_items = self.shape(value)[-1]
        for rv in self._structure.touched_by(value):
            rows = self._structure.observed_value(rv)
            sources = None if rows is None else self.sources(rv, value)
            if rows is not None and sources is not None and rows.shape[-1] == n_items:
                rows, sources = np.broadcast_arrays(rows, sources[..., None])
                yield rows.reshape(-1, n_items), sources[..., 0].ravel()
