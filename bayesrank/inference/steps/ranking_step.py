"""The step method that ``pm.sample`` picks for a ranking-valued variable."""

from typing import Any, ClassVar

import numpy as np
from pymc import Model
from pymc.step_methods.compound import Competence
from pytensor.compile import SharedVariable
from pytensor.graph import Variable

from bayesrank.graphs.variables import is_ranking
from bayesrank.inference.point_function import Point
from bayesrank.inference.steps.chain_step import SHARED_STATS, ChainStep
from bayesrank.inference.steps.plan import plan_moves
from bayesrank.inference.steps.scatter import Scatter
from bayesrank.inference.steps.structure import Structure
from bayesrank.kernels.compiled import as_ints

_FROZEN = "It never moved, and no other start could be found. That does not show it to be certain."


class RankingStep(ChainStep):
    """Samples one ranking-valued variable, by the best moves that the model allows."""

    name = "ranking"
    stats_dtypes_shapes: ClassVar[dict] = SHARED_STATS | {
        "ranking_moved": (bool, []),
        "started_apart": (bool, []),
    }

    def prepare(self, model: Model, compile_kwargs: dict[str, Any] | None) -> None:
        [value] = self.vars
        self._name, self._moves = value.name, plan_moves(Structure(model, compile_kwargs), value)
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

    def move(self, point: Point) -> tuple[Point, dict[str, Any]]:
        before = point[self._name]
        point = point | {self._name: as_ints(before)}
        if self.draw == 0:
            check_start(self._name, before)
            for move in self._moves:
                point = move.start(self.rng, point, self.tuning_draws)
            self._is_apart = not any(isinstance(x, Scatter) and x.has_failed for x in self._moves)
            self._has_moved = False
        if before.shape[-1] > 1:
            for move in self._moves:
                point = move.move(self.rng, point, self.tune)
        moved = not np.array_equal(before, point[self._name])
        self._has_moved |= moved
        return point, {
            "ranking_moved": moved,
            "started_apart": self._is_apart,
            "unweighed_modes": any(move.has_unweighed_modes() for move in self._moves),
        }

    def doubts(self) -> list[str]:
        doubts = [text for move in self._moves for text in move.doubts()]
        return doubts if self._has_moved or self._is_apart else [_FROZEN, *doubts]


def check_start(name: str, ranks: np.ndarray) -> None:
    if not np.all(np.sort(ranks) == np.arange(1, ranks.shape[-1] + 1)):
        raise ValueError(
            f"{name!r} starts at {ranks.tolist()}, but a sampled ranking must be complete. Give "
            "it each rank from 1 to N once, with `initvals`."
        )
