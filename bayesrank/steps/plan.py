"""Which moves suit a ranking-valued variable, given the model around it."""

from contextlib import suppress
from typing import Any, Protocol

import numpy as np
import pytensor.tensor as pt
from pymc import Model
from pymc.pytensorf import rewrite_pregrad
from pytensor.gradient import NullTypeGradError
from pytensor.graph import Variable

from bayesrank.kernels.isr.judges import Judges
from bayesrank.steps.isr_moves import ScreenedMoves
from bayesrank.steps.local_moves import LocalMoves
from bayesrank.steps.mallows_moves import CenterSweep, LadderExchange
from bayesrank.steps.mode_search import ModeSearch
from bayesrank.steps.point_function import Point, PointFunction
from bayesrank.steps.structure import Structure, is_one_real

_MOST_COMPANION_VALUES = 100
_WORK_WORTH_SCREENING = 2e4


class Move(Protocol):
    def start(self, rng: np.random.Generator, point: Point, tune: int) -> Point:
        """Forget any earlier chain, and prepare for one that begins at ``point``."""

    def move(self, rng: np.random.Generator, point: Point, tuning: bool) -> Point:
        """A new point. Once tuning is over, this leaves the posterior as it is."""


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
    companions, gradient = _companions(structure, value) if searched else ([], [])
    density = structure.log_density(value, *carried, *companions)
    log_density = compiled(density)

    moves: list[Move] = []
    if use:
        prior = structure.terms[model.values_to_rvs[carried[0]]].sum() if carried else pt.zeros(())
        theta = compiled([use.theta, prior])
        if tempered:
            theta_name = carried[0].name if carried else None
            moves.append(LadderExchange(name, theta_name, use.target, theta, log_density))
    if searched:
        with_gradient = compiled([density, pt.concatenate(gradient)]) if companions else log_density
        names, rows = [x.name for x in companions], structure.observed_rows(value)
        moves.append(ModeSearch(name, names, log_density, with_gradient, rows))
    if is_held:
        return moves
    if use and use.is_whole_story:
        return [*moves, CenterSweep(name, use.target, theta)]
    return [*moves, LocalMoves(name, log_density)]


def _companions(structure: Structure, value: Variable) -> tuple[list[Variable], list[Variable]]:
    """The smallest continuous variables that share a term with the ranking, and the gradients."""
    reals = [x for x in structure.neighbours(value) if x.dtype == "float64"]
    point = structure.model.initial_point(0) if reals else {}
    companions, gradient, room = [], [], _MOST_COMPANION_VALUES
    for real in sorted(reals, key=lambda x: point[x.name].size):
        if point[real.name].size > room:
            break
        with suppress(NotImplementedError, NullTypeGradError):
            gradient.append(pt.grad(rewrite_pregrad(structure.log_density(real)), real).ravel())
            companions.append(real)
            room -= point[real.name].size
    return companions, gradient
