"""Which moves suit a ranking-valued variable, given the model around it."""

from contextlib import suppress

import pytensor.tensor as pt
from pymc.pytensorf import rewrite_pregrad
from pytensor.gradient import NullTypeGradError
from pytensor.graph import Variable

from bayesrank.inference.point_function import Move
from bayesrank.inference.slices import Slice
from bayesrank.inference.steps.batch_moves import BatchMoves, ParentExchanges
from bayesrank.inference.steps.conditional_density import JointDensity
from bayesrank.inference.steps.descendants import Subtree
from bayesrank.inference.steps.hierarchy import Hierarchy
from bayesrank.inference.steps.local_moves import LocalMoves
from bayesrank.inference.steps.mode_search import ModeSearch
from bayesrank.inference.steps.scatter import Scatter
from bayesrank.inference.steps.special_moves import find_special_moves
from bayesrank.inference.steps.structure import Structure, is_one_real

_MOST_COMPANION_VALUES = 100


def plan_moves(structure: Structure, value: Variable) -> list[Move]:
    special, name = find_special_moves(structure, value), value.name
    # Completions would hold the centre still. Their own step moves them with it.
    if structure.has_completions(value) or (special.replace_search and special.replace_local_moves):
        return list(special.moves)
    model, hierarchy = structure.model, Hierarchy(structure)
    subtree = hierarchy.subtree(value)
    rankings = [value, *(x for x in model.value_vars if x.name in dict(subtree.descendants))]
    companions, gradient = _companions(structure, rankings)
    log_density = with_gradient = structure.compiled_log_density(*rankings, *companions)
    each = hierarchy.log_densities(value) if value.ndim > 1 else None
    log_densities = None if each is None else structure.compile(each)

    moves: list[Move] = list(special.moves)
    if not special.replace_search:
        if companions:
            density = structure.log_density(*rankings, *companions)
            with_gradient = structure.compile([density, pt.concatenate(gradient)])
        names, judges = [x.name for x in companions], list(hierarchy.judges(value))
        joint = JointDensity(subtree, names, log_density, with_gradient, None, log_densities)
        # The search comes first, to keep the given start as one of its own.
        search = ModeSearch(joint, structure.observed_rows(*rankings), judges)
        moves = [search, Scatter(subtree, log_density, hierarchy.has_parent(value), judges), *moves]
    if special.replace_local_moves:
        return moves
    if subtree.descendants:
        moves.append(LocalMoves(subtree, log_density))
        moves += _parent_exchanges(structure, hierarchy, value)
    if log_densities:
        own = structure.value_inputs(structure.terms[model.values_to_rvs[value]])
        spreads = [Slice(x.name, structure.compiled_log_density(x)) for x in own if is_one_real(x)]
        return [*moves, BatchMoves(name, log_densities, spreads)]
    if subtree.descendants:
        log_density = structure.compiled_log_density(value)
    return [*moves, LocalMoves(Subtree(name), log_density)]


def _parent_exchanges(structure: Structure, hierarchy: Hierarchy, value: Variable) -> list[Move]:
    """For a single ranking, with each batch of independent children."""
    moves: list[Move] = []
    for child in hierarchy.children(value) if value.ndim == 1 else []:
        if child.ndim > 1 and (each := hierarchy.log_densities(child)) is not None:
            owners = [
                x for x in structure.touched_by(value) if x not in structure.touched_by(child)
            ]
            others = structure.total(owners)
            moves.append(
                ParentExchanges(value.name, child.name, *map(structure.compile, (each, others)))
            )
    return moves


def _companions(
    structure: Structure, rankings: list[Variable]
) -> tuple[list[Variable], list[Variable]]:
    """The smallest continuous variables that share a term with a ranking, and the gradients."""
    companions, gradient = [], []
    for real in structure.smallest_reals(structure.neighbours(*rankings), _MOST_COMPANION_VALUES):
        with suppress(NotImplementedError, NullTypeGradError):
            gradient.append(pt.grad(rewrite_pregrad(structure.log_density(real)), real).ravel())
            companions.append(real)
    return companions, gradient
