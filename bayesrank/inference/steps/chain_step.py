"""What our step methods share: they count a chain's draws, and report their doubts at its end."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

from pymc import Model, modelcontext
from pymc.stats.convergence import SamplerWarning, WarningType
from pymc.step_methods.compound import BlockedStep, StepMethodState
from pymc.util import get_random_generator, get_value_vars_from_user_vars
from pytensor.graph import Variable

from bayesrank.inference.point_function import Point

SHARED_STATS: dict[str, Any] = {"unweighed_modes": (bool, []), "warning": (SamplerWarning, None)}
_UNWEIGHED = (
    "Its posterior has separate modes, and a chain could not cross between them, so the draws may "
    "be from the lesser one."
)


class ChainStep(BlockedStep):
    default_blocked = False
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
        self.vars = get_value_vars_from_user_vars(vars, model)
        self.rng, self.tune = get_random_generator(rng), True
        self.tuning_draws, self._last_draw, self.draw = 0, math.inf, 0
        self.prepare(model, compile_kwargs)

    @abstractmethod
    def prepare(self, model: Model, compile_kwargs: dict[str, Any] | None) -> None:
        """Read the model, once for all the chains."""

    @abstractmethod
    def move(self, point: Point) -> tuple[Point, dict[str, Any]]:
        """The next point, and its statistics but for ``warning``. A chain starts at ``draw`` 0."""

    @abstractmethod
    def doubts(self) -> list[str]:
        """Sentences for the warning of a chain's last draw, which PyMC logs."""

    def setup_chain(self, rng: Any, tune: int, draws: int) -> None:
        super().setup_chain(rng, tune, draws)
        self.tune, self.tuning_draws, self._last_draw, self.draw = tune > 0, tune, tune + draws, 0

    def step(self, point: Point) -> tuple[Point, list[dict[str, Any]]]:
        point, stats = self.move(point)
        self.draw, warning = self.draw + 1, None
        if self.draw == self._last_draw:
            warning = sampler_warning(self.vars[0].name, stats["unweighed_modes"], self.doubts())
        return point, [stats | {"warning": warning}]


def sampler_warning(name: str, is_unweighed: bool, doubts: list[str]) -> SamplerWarning | None:
    if not (message := " ".join([_UNWEIGHED, *doubts] if is_unweighed else doubts)):
        return None
    return SamplerWarning(WarningType.CONVERGENCE, f"Check {name!r}. {message}", "warn")
