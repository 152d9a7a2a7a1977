"""The step method for the completions of observed rows. It moves their centres too."""

from typing import Any, ClassVar

from pymc import Model
from pymc.step_methods.compound import Competence
from pytensor.graph import Variable

from bayesrank.compose.completions.chain import CompletionChain
from bayesrank.graphs.variables import CompletedVariable
from bayesrank.inference.point_function import Point
from bayesrank.inference.steps.chain_step import SHARED_STATS, ChainStep
from bayesrank.inference.steps.structure import Structure

_FLIPS_OF_A_FREE_PAIR = 4
_STUCK = (
    "The data leave the order of some neighbours in the centre in doubt, but so many rows are "
    "sampled that the chain cannot turn them round. The centre is less certain than it looks."
)


class CompletionStep(ChainStep):
    """``stuck_pairs`` counts the pairs that the data leave in doubt, but the chain cannot turn.
    ``unweighed_modes`` also covers judges who cannot leave their class."""

    name = "completion"
    stats_dtypes_shapes: ClassVar[dict] = SHARED_STATS | {
        "stuck_pairs": (int, []),
        "log_density": (float, []),
    }

    def prepare(self, model: Model, compile_kwargs: dict[str, Any] | None) -> None:
        [value] = self.vars
        self._chain = CompletionChain(Structure(model, compile_kwargs), value)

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
            pairs, self._is_frozen = chain.settle()
            self._flips = dict.fromkeys(pairs, 0)
        before, after = chain.judges.centers.copy(), chain.judges.centers
        chain.advance(self.tune)
        for k, a, b in self._flips:
            self._flips[k, a, b] += (before[k, a] < before[k, b]) != (after[k, a] < after[k, b])
        self._stuck = sum(flips < _FLIPS_OF_A_FREE_PAIR for flips in self._flips.values())
        is_unweighed = self._is_unweighed or (self._is_frozen and not self.tune)
        stats = {"stuck_pairs": self._stuck, "unweighed_modes": is_unweighed}
        return chain.leave(), stats | {"log_density": chain.log_density()}

    def doubts(self) -> list[str]:
        return [_STUCK] if self._stuck else []
