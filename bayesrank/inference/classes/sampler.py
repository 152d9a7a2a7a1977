"""Sampling latent classes, over the distinct rows and with the labels summed out."""

import math

import pymc as pm

from bayesrank.errors import DataError
from bayesrank.graphs.evaluation import shape_of
from bayesrank.inference.chains import run_chains, shared_rng
from bayesrank.inference.classes.chains import ClassesPosterior
from bayesrank.inference.classes.graph_source import graph_source
from bayesrank.inference.classes.kernel_source import kernel_source
from bayesrank.inference.classes.reading import ClassModel, read_classes
from bayesrank.inference.classes.space import Space
from bayesrank.inference.sampler import Run, Settings, UnsuitedError

_MOST_WORK = 3e8
_WORK_PER_CALL, _WORK_PER_CLASS, _WORK_PER_OWN_ROW = 1e4, 2e3, 700.0
_MOST_VALUES = 2000
_WORK_PER_MOVE = 5e5


def prepare(model: pm.Model, settings: Settings) -> Run:
    classes = read_classes(model)
    space = make_space(classes, settings.kept(model), has_prior=True)
    posterior = ClassesPosterior(shared_rng(settings), space, _WORK_PER_MOVE / _work(classes))
    return lambda: run_chains(model, posterior.chain, settings)


def make_space(classes: ClassModel, names: list[str], has_prior: bool) -> Space:
    """The model's density up to a constant, from which the named variables can be read."""
    if (work := _work(classes)) > _MOST_WORK:
        raise DataError(
            f"{len(classes.variables)} classes of this model on {len(classes.rows):,} distinct "
            "rankings would take days. Use Mallows or Plackett–Luce classes, or fewer classes, "
            "items or judges."
        )
    if not classes.components[0].is_shared:
        count = sum(math.prod(shape_of(rv)) for rv in classes.model.free_RVs)
        if count > _MOST_VALUES:
            raise UnsuitedError(f"a search for the modes of {count:,} parameters would take hours")
    source = kernel_source(classes, names, has_prior)
    source = source or graph_source(classes, names, has_prior, work)
    return Space(source, classes.rows, classes.counts)


def _work(classes: ClassModel) -> float:
    """That of one evaluation of the graph, in about nanoseconds."""
    op, _, is_shared = classes.components[0]
    each = _WORK_PER_CLASS + op.likelihood.work(classes.rows)
    each += 0 if is_shared else _WORK_PER_OWN_ROW * len(classes.rows)
    return _WORK_PER_CALL + len(classes.variables) * each
