"""Any model, by ``pm.sample``. It compiles the model's graph, and picks a step for each ranking."""

import math
from typing import Any

import pymc as pm
import xarray as xr

from bayesrank.graphs.evaluation import shape_of
from bayesrank.graphs.variables import CompletedVariable
from bayesrank.inference.chains import check_draws_fit
from bayesrank.inference.interrupts import ending_chain_processes
from bayesrank.inference.sampler import Run, Settings, UnsuitedError
from bayesrank.inference.stop_switch import failing_on_ctrl_c
from bayesrank.progress import can_draw_bars, progress

_MOST_NUMBERS_SLICED = 12


def prepare(model: pm.Model, settings: Settings) -> Run:
    if not model.free_RVs:
        raise UnsuitedError("it has no free variables")
    # PyMC holds the tuning draws too until the end, and transformed copies of the variables.
    size = 2 * _bytes_per_draw(model, settings.kept(model))
    check_draws_fit(
        settings.chains, settings.draws, size * (settings.draws + settings.tune) // settings.draws
    )
    options: dict[str, Any] = {"var_names": settings.kept(model)}
    if model.discrete_value_vars and _suits_slices(model):
        # For numbers that are nearly independent, slice moves mix as well as NUTS.
        options["step"] = [pm.Slice(model.continuous_value_vars, model=model, blocked=True)]
    elif model.continuous_value_vars and settings.target_accept is not None:
        options["target_accept"] = settings.target_accept
    if not (settings.jitter or model.discrete_value_vars):
        options["compile_kwargs"] = {"jitter_rvs": set()}
    return lambda: _sample(model, settings, options)


def _suits_slices(model: pm.Model) -> bool:
    """Completions hold a few numbers tightly, so that a gradient would add only its compiling."""
    reals = [model.values_to_rvs[x] for x in model.continuous_value_vars]
    if len(reals) > 1 and any(isinstance(x.owner.op, CompletedVariable) for x in model.free_RVs):
        return sum(math.prod(shape_of(x)) for x in reals) <= _MOST_NUMBERS_SLICED
    return len(reals) == 1


def _sample(model: pm.Model, settings: Settings, options: dict[str, Any]) -> xr.DataTree:
    is_for_nutpie = not model.discrete_value_vars
    # PyMC draws bars of its own, but writes nothing to a log until the end.
    has_bars = settings.progressbar and can_draw_bars()
    total = None if is_for_nutpie else settings.chains * (settings.tune + settings.draws)
    with (
        progress("Sampling", total, shown=settings.progressbar and not has_bars) as task,
        failing_on_ctrl_c(model) if is_for_nutpie else ending_chain_processes(),
    ):
        return pm.sample(
            settings.draws,
            tune=settings.tune,
            chains=settings.chains,
            cores=min(settings.cores, settings.chains),
            random_seed=settings.seed,
            progressbar=has_bars and settings.progressbar,
            quiet=not settings.progressbar,
            callback=None if is_for_nutpie else lambda **_: task.advance(),
            compute_convergence_checks=False,
            model=model,
            **options,
        )


def _bytes_per_draw(model: pm.Model, names: list[str]) -> int:
    """An axis of unknown length counts as one."""
    size = 0
    for variable in map(model.__getitem__, names):
        dims = model.named_vars_to_dims.get(variable.name) or [None] * variable.ndim
        axes = zip(variable.type.shape, dims, strict=False)
        size += math.prod(n or len(model.coords.get(dim) or [0]) for n, dim in axes)
    return 8 * size
