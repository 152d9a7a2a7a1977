"""The step method for the completions of observed rows. It moves their centre too."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any, ClassVar

from pymc import Model, modelcontext
from pymc.stats.convergence import SamplerWarning, WarningType
from pymc.step_methods.compound import BlockedStep, Competence, StepMethodState
from pymc.util import get_random_generator, get_value_vars_from_user_vars
from pytensor.graph import Variable

from bayesrank.compose.completions.chain import CompletionChain
from bayesrank.graphs.variables import CompletedVariable
from bayesrank.inference.point_function import Point
from bayesrank.inference.steps.doubts import sampler_warning

_FLIPS_OF_A_FREE_PAIR = 4


class CompletionStep(BlockedStep):
    """``stuck_pairs`` counts the pairs that the data leave in doubt, but the chain cannot turn."""

    name = "completion"
    default_blocked = False
    stats_dtypes_shapes: ClassVar[dict] = {
        "stuck_pairs": (int, []),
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
        self.rng, self.tune = get_random_generator(rng), True
        self._chain = CompletionChain(model, value, compile_kwargs)
        self._tuning_draws, self._last_draw, self._draw = 0, math.inf, 0

    @staticmethod
    def competence(var: Variable, has_grad: bool) -> Competence:
        is_mine = var.owner and isinstance(var.owner.op, CompletedVariable)
        return Competence.IDEAL if is_mine else Competence.INCOMPATIBLE

    def setup_chain(self, rng: Any, tune: int, draws: int) -> None:
        super().setup_chain(rng, tune, draws)
        self.tune, self._tuning_draws, self._last_draw, self._draw = tune > 0, tune, tune + draws, 0

    def step(self, point: Point) -> tuple[Point, list[dict[str, Any]]]:
        chain = self._chain
        chain.enter(self.rng, point)
        if self._draw == 0:
            self._is_unweighed = chain.start()
            self._flips: Counter[tuple[int, int]] = Counter()
        if self._draw in (0, self._tuning_draws // 2, self._tuning_draws * 4 // 5):
            self._flips = Counter(dict.fromkeys(chain.settle(), 0))
        before = chain.center.copy()
        chain.advance(self.tune)
        for a, b in self._flips:
            self._flips[a, b] += (before[a] < before[b]) != (chain.center[a] < chain.center[b])
        self._draw += 1
        stuck = sum(flips < _FLIPS_OF_A_FREE_PAIR for flips in self._flips.values())
        warning = None
        if self._is_unweighed and self._draw == self._last_draw:
            warning = sampler_warning(self.vars[0].name, is_unweighed=True)
        elif stuck and self._draw == self._last_draw:
            message = (
                "The data leave the order of some neighbours in the centre in doubt, but so many "
                "rows are sampled that the chain cannot turn them round. The centre is less "
                "certain than it looks."
            )
            warning = SamplerWarning(WarningType.CONVERGENCE, message, "warn")
        stats = {"stuck_pairs": stuck, "unweighed_modes": self._is_unweighed, "warning": warning}
        return chain.leave(), [stats]
