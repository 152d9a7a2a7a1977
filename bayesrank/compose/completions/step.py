"""The step method for the completions of observed rows. It moves their centre too."""

from typing import Any

from pymc import Model
from pymc.step_methods.compound import Competence
from pytensor.graph import Variable

from bayesrank.compose.completions.chain import CompletionChain
from bayesrank.graphs.variables import CompletedVariable
from bayesrank.inference.point_function import Point
from bayesrank.inference.steps.chain_step import SHARED_STATS, ChainStep

_FLIPS_OF_A_FREE_PAIR = 4
_STUCK = (
    "The data leave the order of some neighbours in the centre in doubt, but so many rows are "
    "sampled that the chain cannot turn them round. The centre is less certain than it looks."
)


class CompletionStep(ChainStep):
    """``stuck_pairs`` counts the pairs that the data leave in doubt, but the chain cannot turn."""

    name = "completion"
    stats_dtypes_shapes = SHARED_STATS | {"stuck_pairs": (int, [])}

    def prepare(self, model: Model, compile_kwargs: dict[str, Any] | None) -> None:
        [value] = self.vars
        self._chain = CompletionChain(model, value, compile_kwargs)

    @staticmethod
    def competence(var: Variable, has_grad: bool) -> Competence:
        is_mine = var.owner and isinstance(var.owner.op, CompletedVariable)
        return Competence.IDEAL if is_mine else Competence.INCOMPATIBLE

    def move(self, point: Point) -> tuple[Point, dict[str, Any]]:
        chain = self._chain
        chain.enter(self.rng, point)
        if self.draw == 0:
            self._is_unweighed = chain.start()
        if self.draw in (0, self.tuning_draws // 2, self.tuning_draws * 4 // 5):
            self._flips = dict.fromkeys(chain.settle(), 0)
        before = chain.center.copy()
        chain.advance(self.tune)
        for a, b in self._flips:
            self._flips[a, b] += (before[a] < before[b]) != (chain.center[a] < chain.center[b])
        self._stuck = sum(flips < _FLIPS_OF_A_FREE_PAIR for flips in self._flips.values())
        return chain.leave(), {"stuck_pairs": self._stuck, "unweighed_modes": self._is_unweighed}

    def doubts(self) -> list[str]:
        return [_STUCK] if self._stuck else []
