"""The step method that ``pm.sample`` picks for a ranking-valued variable."""

from collections.abc import Sequence
from typing import Any, ClassVar, Protocol

import numpy as np
import pytensor.tensor as pt
from pymc import Model, modelcontext
from pymc.step_methods.compound import BlockedStep, Competence, StepMethodState
from pymc.util import get_random_generator, get_value_vars_from_user_vars
from pytensor.graph import Variable

from bayesrank.kernels.compiled import as_ints
from bayesrank.steps.general_moves import LocalMoves, ModeJumps
from bayesrank.steps.mallows_moves import CenterSweep, LadderExchange
from bayesrank.steps.point_function import Point, PointFunction
from bayesrank.steps.structure import Structure
from bayesrank.steps.variables import is_ranking


class Move(Protocol):
    def start(self, rng: np.random.Generator, point: Point, tune: int) -> Point:
        """Forget any earlier chain, and prepare for one that begins at ``point``."""

    def move(self, rng: np.random.Generator, point: Point, tuning: bool) -> Point:
        """A new point. Once tuning is over, this leaves the posterior as it is."""


class RankingStep(BlockedStep):
    """Samples one ranking-valued variable, by the best moves that the model allows."""

    name = "ranking"
    default_blocked = False
    stats_dtypes_shapes: ClassVar[dict] = {"ranking_moved": (bool, [])}
    _state_class = StepMethodState

    def __init__(
        self,
        vars: Sequence[Variable],
        *,
        model: Model | None = None,
        rng: Any = None,
        initial_point: Point | None = None,
        compile_kwargs: dict[str, Any] | None = None,
        blocked: bool = False,
    ) -> None:
        model = modelcontext(model)
        [value] = self.vars = get_value_vars_from_user_vars(vars, model)
        self.rng = get_random_generator(rng)
        self.tune = True
        self._name, self._tuning_draws, self._started = value.name, 0, False
        self._moves = _choose_moves(model, value, compile_kwargs)

    @staticmethod
    def competence(var: Variable, has_grad: bool) -> Competence:
        return Competence.IDEAL if is_ranking(var) else Competence.INCOMPATIBLE

    def setup_chain(self, rng: Any, tune: int, draws: int) -> None:
        super().setup_chain(rng, tune, draws)
        self.tune, self._tuning_draws, self._started = tune > 0, tune, False

    def step(self, point: Point) -> tuple[Point, list[dict[str, Any]]]:
        before = point[self._name]
        point = point | {self._name: as_ints(before)}
        if not self._started:
            self._started = True
            if not np.all(np.sort(before) == np.arange(1, before.shape[-1] + 1)):
                raise ValueError(
                    f"{self._name!r} starts at {before.tolist()}, but a sampled ranking must be "
                    "complete. Give it each rank from 1 to N once, with `initvals`."
                )
            for move in self._moves:
                point = move.start(self.rng, point, self._tuning_draws)
        if before.shape[-1] > 1:
            for move in self._moves:
                point = move.move(self.rng, point, self.tune)
        return point, [{"ranking_moved": not np.array_equal(before, point[self._name])}]


def _choose_moves(
    model: Model, value: Variable, compile_kwargs: dict[str, Any] | None
) -> list[Move]:
    structure, name = Structure(model), value.name
    use = structure.mallows_use(value)
    inputs = use.theta_inputs if use else []
    # The ladder can carry theta if it is fixed, or a function of one real number.
    tempered = len(inputs) <= 1 and all(x.ndim == 0 and x.dtype == "float64" for x in inputs)
    carried = inputs if tempered else []
    log_density = PointFunction(model, structure.log_density(value, *carried), compile_kwargs)
    if use is None:
        return [ModeJumps(name, log_density), LocalMoves(name, log_density)]

    theta_prior = structure.terms[model.values_to_rvs[carried[0]]] if carried else pt.zeros(())
    theta = PointFunction(model, [use.theta, theta_prior], compile_kwargs)
    moves: list[Move] = []
    if tempered:
        theta_name = carried[0].name if carried else None
        moves.append(LadderExchange(name, theta_name, use.target, theta, log_density))
    if not (tempered and use.is_whole_story):
        moves.append(ModeJumps(name, log_density))
    if use.is_whole_story:
        return [*moves, CenterSweep(name, use.target, theta)]
    return [*moves, LocalMoves(name, log_density)]
