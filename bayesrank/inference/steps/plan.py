"""Which moves suit a ranking-valued variable, given the model around it."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import pytensor.tensor as pt
from pymc import Model
from pymc.pytensorf import rewrite_pregrad
from pytensor.gradient import NullTypeGradError
from pytensor.graph import Variable

from bayesrank.inference.point_function import Move, PointFunction
from bayesrank.inference.slice_move import Slice
from bayesrank.inference.steps.batch_moves import BatchMoves, ParentExchanges
from bayesrank.inference.steps.descendants import Lineage
from bayesrank.inference.steps.hierarchy import Hierarchy
from bayesrank.inference.steps.landscape import JointDensity
from bayesrank.inference.steps.local_moves import LocalMoves
from bayesrank.inference.steps.mode_search import ModeSearch
from bayesrank.inference.steps.scatter import Scatter
from bayesrank.inference.steps.structure import Structure, is_one_real
from bayesrank.likelihoods.isr.judges import Judges
from bayesrank.likelihoods.isr.moves import ScreenedMoves
from bayesrank.likelihoods.mallows.moves import CenterSweep, LadderExchange

_MOST_COMPANION_VALUES = 100
_WORK_WORTH_SCREENING = 2e4


def is_worth_screening(judges: Judges) -> bool:
    return judges.work > _WORK_WORTH_SCREENING


def plan_moves(model: Model, value: Variable, compile_kwargs: dict[str, Any] | None) -> list[Move]:
    def compiled(outputs: Any) -> PointFunction:
        return PointFunction(model, outputs, compile_kwargs)

    structure, name = Structure(model), value.name
    isr = structure.isr_use(value)
    if isr and isr.is_whole_story and is_worth_screening(isr.judges):
        log_density = compiled(structure.log_density(value))
        return [ScreenedMoves(name, isr.judges, compiled(isr.p), log_density)]
    use = structure.mallows_use(value)
    inputs = use.theta_inputs if use else []
    # The ladder can carry theta if it is fixed, or a function of one real number.
    tempered = use is not None and len(inputs) <= 1 and all(map(is_one_real, inputs))
    carried = inputs if tempered else []
    # The ladder is all the search needed if it knows every term that holds the centre or theta.
    searched = not (use and tempered and use.is_whole_story)
    # Completions would hold the centre still. Their own step moves them with it.
    if is_held := structure.has_completions(value):
        if not tempered:
            return []
        searched = False
    hierarchy = Hierarchy(structure)
    lineage = hierarchy.lineage(value)
    rankings = [value, *(x for x in model.value_vars if x.name in dict(lineage.descendants))]
    companions, gradient = _companions(structure, rankings) if searched else ([], [])
    density = structure.log_density(*rankings, *carried, *companions)
    log_density = compiled(density)
    each = hierarchy.log_densities(value) if value.ndim > 1 else None
    log_densities = None if each is None else compiled(each)

    moves: list[Move] = []
    if searched:
        with_gradient = compiled([density, pt.concatenate(gradient)]) if companions else log_density
        names, judges = [x.name for x in companions], list(hierarchy.judges(value))
        joint = JointDensity(lineage, names, log_density, with_gradient, None, log_densities)
        # The search comes first, to keep the given start as one of its own.
        moves.append(ModeSearch(joint, structure.observed_rows(*rankings), judges))
        moves.append(Scatter(lineage, log_density, hierarchy.has_parent(value), judges))
    if use:
        prior = structure.terms[model.values_to_rvs[carried[0]]].sum() if carried else pt.zeros(())
        theta = compiled([use.theta, prior])
        if tempered:
            theta_name = carried[0].name if carried else None
            moves.append(LadderExchange(name, theta_name, use.target, theta, log_density))
    if is_held:
        return moves
    if use and use.is_whole_story:
        return [*moves, CenterSweep(name, use.target, theta)]
    if lineage.descendants:
        moves.append(LocalMoves(lineage, log_density))
        moves += _parent_exchanges(structure, hierarchy, value, compiled)
    if log_densities:
        own = structure.value_inputs(structure.terms[model.values_to_rvs[value]])
        spreads = [Slice(x.name, compiled(structure.log_density(x))) for x in own if is_one_real(x)]
        return [*moves, BatchMoves(name, log_densities, spreads)]
    if lineage.descendants:
        log_density = compiled(structure.log_density(value))
    return [*moves, LocalMoves(Lineage(name), log_density)]


def _parent_exchanges(
    structure: Structure,
    hierarchy: Hierarchy,
    value: Variable,
    compiled: Callable[[Any], PointFunction],
) -> list[Move]:
    """For a single ranking, with each batch of independent children."""
    moves: list[Move] = []
    for child in hierarchy.children(value) if value.ndim == 1 else []:
        if child.ndim > 1 and (each := hierarchy.log_densities(child)) is not None:
            owners = [
                x for x in structure.touched_by(value) if x not in structure.touched_by(child)
            ]
            others = sum(pt.sum(structure.terms[x]) for x in owners)
            moves.append(ParentExchanges(value.name, child.name, compiled(each), compiled(others)))
    return moves


def _companions(
    structure: Structure, rankings: list[Variable]
) -> tuple[list[Variable], list[Variable]]:
    """The smallest continuous variables that share a term with a ranking, and the gradients."""
    reals = [x for x in structure.neighbours(*rankings) if x.dtype == "float64"]
    point = structure.initial_point if reals else {}
    companions, gradient, room = [], [], _MOST_COMPANION_VALUES
    for real in sorted(reals, key=lambda x: point[x.name].size):
        if point[real.name].size > room:
            break
        with suppress(NotImplementedError, NullTypeGradError):
            gradient.append(pt.grad(rewrite_pregrad(structure.log_density(real)), real).ravel())
            companions.append(real)
            room -= point[real.name].size
    return companions, gradient
