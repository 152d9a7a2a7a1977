"""The step method for a model that is just a centre, its spread and the rows."""

from collections.abc import Iterator, Sequence
from typing import Any, ClassVar
from weakref import WeakSet

import numpy as np
from pymc import NUTS, Model, modelcontext
from pymc.step_methods.compound import Competence, CompoundStep
from pytensor.graph import Variable
from scipy.special import logit

from bayesrank.inference.gibbs.reading import (
    CenterModel,
    by_variable,
    center_chains,
    read_center_model,
)
from bayesrank.inference.point_function import Point
from bayesrank.inference.sampler import UnsuitedError
from bayesrank.inference.steps.chain_step import SHARED_STATS, ChainStep
from bayesrank.inference.steps.ranking_step import RankingStep, check_start

_USUAL_ARGUMENTS = ("model", "rng", "initial_point", "compile_kwargs")
_MOST_AHEAD = 250
_MODELS: WeakSet[Model] = WeakSet()


def remember_model(model: Model) -> None:
    """``pm.sample(model=...)`` asks a step about a variable without saying whose it is."""
    _MODELS.add(model.root)


def _read(model: Model | None) -> CenterModel | None:
    """None unless the centre and the spread are both free, and their likelihood has a chain."""
    if model is None or model.data_vars or len(model.free_RVs) != 2:
        return None
    try:
        found = read_center_model(model)
        center_chains(found.op, found)
    except UnsuitedError:
        return None
    return found


class GibbsStep(ChainStep):
    """Runs the likelihood's own compiled chain ahead, and hands PyMC its draws one at a time."""

    name = "nuts"  # PyMC hands a step the options under its name, and fails on any left over.
    default_blocked = True
    stats_dtypes_shapes: ClassVar[dict] = {
        "ranking_moved": (bool, []),
        "diverging": (bool, []),
        **SHARED_STATS,
    }

    def __new__(cls, vars: Sequence[Variable], **kwargs: Any) -> Any:
        """Whoever names a step for one of the two, or tunes NUTS, gets the separate steps."""
        usual = {key: kwargs[key] for key in _USUAL_ARGUMENTS if key in kwargs}
        is_plain = len(vars) == 2 and not set(kwargs) - {*usual, "blocked"}
        if is_plain and _read(modelcontext(kwargs.get("model"))):
            return super().__new__(cls, vars, **kwargs)
        steps = [
            RankingStep([x], **usual) if x.dtype == "int64" else NUTS([x], **kwargs) for x in vars
        ]
        return CompoundStep(steps) if len(steps) > 1 else steps[0]

    def prepare(self, model: Model, compile_kwargs: dict[str, Any] | None) -> None:
        self._model = found = read_center_model(model)
        self.vars = [model.rvs_to_values[x] for x in (found.center, found.numbers)]
        self._is_transformed = model.rvs_to_transforms[found.numbers] is not None
        self._new_chain()  # Compile now, and not in each process.

    @staticmethod
    def competence(var: Variable, has_grad: bool) -> Competence:
        models = (Model.get_context(error_if_none=False), *_MODELS)
        model = next((x for x in models if x and var in x.rvs_to_values), None)
        is_mine = _read(model) is not None
        return Competence.IDEAL if is_mine else Competence.INCOMPATIBLE

    def move(self, point: Point) -> tuple[Point, dict[str, Any]]:
        center, numbers = (value.name for value in self.vars)
        if self.draw == 0:
            check_start(center, point[center])
            self._chain = self._new_chain()(self.rng)
            self._draws = self._generate()
        # PyMC records the values by position, so the point must keep its order.
        point = point.copy()
        point[center], point[numbers], moved, is_unweighed = next(self._draws)
        return point, {"ranking_moved": moved, "unweighed_modes": is_unweighed, "diverging": False}

    def doubts(self) -> list[str]:
        return self._chain.doubts()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_chain": None, "_draws": None}

    def _new_chain(self) -> Any:
        prepare = center_chains(self._model.op, self._model)
        return prepare(np.random.default_rng(0), self.tuning_draws)

    def _generate(self) -> Iterator[tuple]:
        left, model, (low, high) = self.tuning_draws, self._model, self._model.prior[1:3]
        while True:
            count = min(self._chain.batch, left or _MOST_AHEAD, _MOST_AHEAD)
            draws, stats = self._chain.advance(count, left > 0)
            left, free = max(left - count, 0), by_variable(model, draws)
            values = free[model.numbers]
            if self._is_transformed:
                values = logit((values - low) / (high - low)) if high < np.inf else np.log(values)
            columns = map(np.asarray, values), stats["ranking_moved"], stats["unweighed_modes"]
            yield from zip(free[model.center], *columns, strict=True)
