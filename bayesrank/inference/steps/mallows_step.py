"""The step method for a model that is just a Mallows centre, its ``theta`` and the rows."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, NamedTuple
from weakref import WeakSet

import numpy as np
import pytensor.tensor as pt
from pymc import NUTS, Model, modelcontext
from pymc.logprob.transforms import IntervalTransform, LogTransform
from pymc.stats.convergence import SamplerWarning
from pymc.step_methods.compound import BlockedStep, Competence, CompoundStep, StepMethodState
from pymc.util import get_random_generator, get_value_vars_from_user_vars
from pytensor.graph import Variable
from scipy.special import logit

from bayesrank.graphs.variables import MallowsVariable, fixed_value, without_added_axes
from bayesrank.inference.point_function import Point
from bayesrank.inference.scalar_prior import ScalarPrior
from bayesrank.inference.scalar_priors import as_scalar_prior
from bayesrank.inference.steps.chain_step import sampler_warning
from bayesrank.inference.steps.ranking_step import RankingStep, check_start
from bayesrank.inference.steps.structure import counted_rows
from bayesrank.likelihoods.mallows.conflict import CONFLICT, CONFLICT_REMEDY
from bayesrank.likelihoods.mallows.posterior import MallowsPosterior
from bayesrank.likelihoods.mallows.target import fixed_prior, make_target

_USUAL_ARGUMENTS = ("model", "rng", "initial_point", "compile_kwargs")
_MOST_AHEAD = 250
_MODELS: WeakSet[Model] = WeakSet()


def remember_model(model: Model) -> None:
    """``pm.sample(model=...)`` asks a step about a variable without saying whose it is."""
    _MODELS.add(model.root)


class _Parts(NamedTuple):
    rows: Variable
    center: Variable
    theta: Variable
    prior: ScalarPrior


def _parts_of(model: Model | None) -> _Parts | None:
    if model is None or len(model.observed_RVs) != 1 or model.potentials or model.data_vars:
        return None
    [rows] = model.observed_RVs
    if not isinstance(rows.owner.op, MallowsVariable):
        return None
    center, theta = map(without_added_axes, rows.owner.inputs[2:])
    if set(model.free_RVs) != {center, theta} or center.ndim != 1 or not fixed_prior(center):
        return None
    prior, transform = as_scalar_prior(theta), model.rvs_to_transforms[theta]
    if prior is None or counted_rows(model, rows) is None:
        return None
    is_usual = transform is None or (
        isinstance(transform, LogTransform) and prior[1:3] == (0, np.inf)
    )
    if isinstance(transform, IntervalTransform):
        bounds = transform.args_fn(*theta.owner.inputs)
        is_usual = all(x is not None for x in bounds) and prior[1:3] == tuple(
            fixed_value(pt.as_tensor_variable(x)) for x in bounds
        )
    return _Parts(rows, center, theta, prior) if is_usual else None


class MallowsStep(BlockedStep):
    """Runs the family's own compiled chain ahead, and hands PyMC its draws one at a time."""

    name = "nuts"  # PyMC hands a step the options under its name, and fails on any left over.
    default_blocked = True
    stats_dtypes_shapes: ClassVar[dict] = {
        "ranking_moved": (bool, []),
        "unweighed_modes": (bool, []),
        "diverging": (bool, []),
        "warning": (SamplerWarning, None),
    }
    _state_class = StepMethodState

    def __new__(cls, vars: Sequence[Variable], **kwargs: Any) -> Any:
        """Whoever names a step for one of the two, or tunes NUTS, gets the separate steps."""
        usual = {key: kwargs[key] for key in _USUAL_ARGUMENTS if key in kwargs}
        is_plain = len(vars) == 2 and not set(kwargs) - {*usual, "blocked"}
        if is_plain and _parts_of(modelcontext(kwargs.get("model"))):
            return super().__new__(cls, vars, **kwargs)
        steps = [
            RankingStep([x], **usual) if x.dtype == "int64" else NUTS([x], **kwargs) for x in vars
        ]
        return CompoundStep(steps) if len(steps) > 1 else steps[0]

    def __init__(self, vars: Sequence[Variable], *, model: Model | None = None, **kwargs: Any):
        model = modelcontext(model)
        self.vars = get_value_vars_from_user_vars(vars, model)
        self.rng, self.tune = get_random_generator(kwargs.get("rng")), True
        rows, center, theta, self._prior = _parts_of(model)  # type: ignore[misc]
        self._names = [model.rvs_to_values[x].name for x in (center, theta)]
        self._is_transformed = model.rvs_to_transforms[theta] is not None
        patterns, counts = counted_rows(model, rows)  # type: ignore[misc]
        target = make_target(rows.owner.op, patterns, counts, fixed_prior(center))
        self._posterior = MallowsPosterior(target, self._prior, None, 0)
        self._tuning_draws, self._draws_left = 0, math.inf
        self._draws: Iterator[tuple] | None = None

    @staticmethod
    def competence(var: Variable, has_grad: bool) -> Competence:
        models = (Model.get_context(error_if_none=False), *_MODELS)
        parts = _parts_of(next((x for x in models if x and var in x.rvs_to_values), None))
        is_mine = parts is not None and (var is parts.center or var is parts.theta)
        return Competence.IDEAL if is_mine else Competence.INCOMPATIBLE

    def setup_chain(self, rng: Any, tune: int, draws: int) -> None:
        super().setup_chain(rng, tune, draws)
        self.tune, self._tuning_draws, self._draws = tune > 0, tune, None
        self._draws_left = tune + draws

    def step(self, point: Point) -> tuple[Point, list[dict[str, Any]]]:
        if self._draws is None:
            check_start(self._names[0], point[self._names[0]])
            self._draws = self._generate()
        # PyMC records the values by position, so the point must keep its order.
        point, (center, theta) = point.copy(), self._names
        point[center], point[theta], moved, is_unweighed, chain = next(self._draws)
        self._draws_left, warning = self._draws_left - 1, None
        if not self._draws_left:
            doubts = [CONFLICT, CONFLICT_REMEDY] if chain.is_prior_contradicted() else []
            warning = sampler_warning(center, is_unweighed, doubts)
        stats = {"ranking_moved": moved, "unweighed_modes": is_unweighed, "diverging": False}
        return point, [stats | {"warning": warning}]

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_draws": None}

    def _generate(self) -> Iterator[tuple]:
        chain, left = self._posterior.chain(self.rng), self._tuning_draws
        while True:
            count = min(chain.batch, left or _MOST_AHEAD, _MOST_AHEAD)
            draws, stats = chain.advance(count, left > 0)
            left, values, (low, high) = max(left - count, 0), draws["theta"], self._prior[1:3]
            if self._is_transformed:
                values = logit((values - low) / (high - low)) if high < np.inf else np.log(values)
            columns = map(np.asarray, values), stats["ranking_moved"], stats["unweighed_modes"]
            yield from zip(draws["center"], *columns, [chain] * count, strict=True)
