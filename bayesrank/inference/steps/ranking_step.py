"""The step method that ``pm.sample`` picks for a ranking-valued variable."""

import math
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from pymc import Model, modelcontext
from pymc.stats.convergence import SamplerWarning
from pymc.step_methods.compound import BlockedStep, Competence, StepMethodState
from pymc.util import get_random_generator, get_value_vars_from_user_vars
from pytensor.compile import SharedVariable
from pytensor.graph import Variable

from bayesrank.graphs.variables import is_ranking
from bayesrank.inference.point_function import Point
from bayesrank.inference.steps.doubts import sampler_warning
from bayesrank.inference.steps.mode_search import ModeSearch
from bayesrank.inference.steps.plan import plan_moves
from bayesrank.inference.steps.scatter import Scatter
from bayesrank.kernels.compiled import as_ints
from bayesrank.likelihoods.mallows.moves import LadderExchange


class RankingStep(BlockedStep):
    """Samples one ranking-valued variable, by the best moves that the model allows."""

    name = "ranking"
    default_blocked = False
    stats_dtypes_shapes: ClassVar[dict] = {
        "ranking_moved": (bool, []),
        "started_apart": (bool, []),
        "unweighed_modes": (bool, []),
        "warning": (SamplerWarning, None),
    }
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
        self._name, self._tuning_draws, self._last_draw, self._draw = value.name, 0, math.inf, 0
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
        self.tune, self._tuning_draws, self._last_draw, self._draw = tune > 0, tune, tune + draws, 0

    def step(self, point: Point) -> tuple[Point, list[dict[str, Any]]]:
        before = point[self._name]
        point = point | {self._name: as_ints(before)}
        if self._draw == 0:
            self._has_moved = False
            check_start(self._name, before)
            for move in self._moves:
                point = move.start(self.rng, point, self._tuning_draws)
        if before.shape[-1] > 1:
            for move in self._moves:
                point = move.move(self.rng, point, self.tune)
        moved = not np.array_equal(before, point[self._name])
        self._draw, self._has_moved = self._draw + 1, self._has_moved or moved
        basins = [x.basins for x in self._moves if isinstance(x, LadderExchange | ModeSearch)]
        stats: dict[str, Any] = {
            "ranking_moved": moved,
            "started_apart": not any(isinstance(x, Scatter) and x.has_failed for x in self._moves),
            "unweighed_modes": any(x and x.are_unweighed for x in basins),
            "warning": None,
        }
        if self._draw == self._last_draw:
            ladders = [x for x in self._moves if isinstance(x, LadderExchange)]
            stats["warning"] = sampler_warning(
                self._name,
                is_frozen=not (self._has_moved or stats["started_apart"]),
                is_unweighed=stats["unweighed_modes"],
                is_contradicted=any(x.is_prior_contradicted() for x in ladders),
            )
        return point, [stats]


def check_start(name: str, ranks: np.ndarray) -> None:
    if not np.all(np.sort(ranks) == np.arange(1, ranks.shape[-1] + 1)):
        raise ValueError(
            f"{name!r} starts at {ranks.tolist()}, but a sampled ranking must be complete. Give "
            "it each rank from 1 to N once, with `initvals`."
        )
