"""The step method that ``pm.sample`` picks for a ranking-valued variable."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from pymc import Model, modelcontext
from pymc.step_methods.compound import BlockedStep, Competence, StepMethodState
from pymc.util import get_random_generator, get_value_vars_from_user_vars
from pytensor.compile import SharedVariable
from pytensor.graph import Variable

from bayesrank.kernels.compiled import as_ints
from bayesrank.steps.plan import plan_moves
from bayesrank.steps.point_function import Point
from bayesrank.steps.variables import is_ranking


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
        self._moves = plan_moves(model, value, compile_kwargs)
        self._data = {x: x.get_value() for x in model.data_vars if isinstance(x, SharedVariable)}

    @staticmethod
    def competence(var: Variable, has_grad: bool) -> Competence:
        return Competence.IDEAL if is_ranking(var) else Competence.INCOMPATIBLE

    def setup_chain(self, rng: Any, tune: int, draws: int) -> None:
        super().setup_chain(rng, tune, draws)
        for variable, then in self._data.items():
            if not np.array_equal(variable.get_value(), then, equal_nan=True):
                raise ValueError(
                    f"{variable.name!r} has changed since this step was made. Make a new one."
                )
        self.tune, self._tuning_draws, self._started = tune > 0, tune, False

    def step(self, point: Point) -> tuple[Point, list[dict[str, Any]]]:
        before = point[self._name]
        point = point | {self._name: as_ints(before)}
        if not self._started:
            self._started = True
            check_start(self._name, before)
            for move in self._moves:
                point = move.start(self.rng, point, self._tuning_draws)
        if before.shape[-1] > 1:
            for move in self._moves:
                point = move.move(self.rng, point, self.tune)
        return point, [{"ranking_moved": not np.array_equal(before, point[self._name])}]


def check_start(name: str, ranks: np.ndarray) -> None:
    if not np.all(np.sort(ranks) == np.arange(1, ranks.shape[-1] + 1)):
        raise ValueError(
            f"{name!r} starts at {ranks.tolist()}, but a sampled ranking must be complete. Give "
            "it each rank from 1 to N once, with `initvals`."
        )
