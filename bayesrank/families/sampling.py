"""From a model to its draws, in the same way for every family."""

import operator
import os
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import xarray as xr
from arviz_base import dict_to_dataset, from_dict
from pymc.backends.arviz import coords_and_dims_for_inferencedata, find_constants, find_observations
from rich.console import Console

from bayesrank.cache import pytensor_folder
from bayesrank.families.direct import DirectPlan, sample_directly
from bayesrank.families.interrupts import interruptible
from bayesrank.families.taped.posterior import taped_plan
from bayesrank.steps.blas import one_blas_thread
from bayesrank.steps.variables import fixed_value

type Plan = tuple[pm.Model, list | Callable[[int], list], dict[str, Any]]
"""A model; a step for every free variable, or none for NUTS; and more options for ``pm.sample``.
Steps that are random in the making come as a function of the seed."""

_NETCDF_INTEGERS = 2**63


def sample(
    plan: Callable[[], Plan | DirectPlan],
    draws: int,
    tune: int,
    chains: int,
    cores: int | None,
    random_seed: Any,
    progressbar: bool,
    target_accept: float | None,
) -> xr.DataTree:
    """All the draws that were asked for, with the settings that repeat them in the posterior's
    ``attrs``. Ctrl-C raises, and never leaves shorter chains."""
    cores = _processors() if cores is None else cores
    for name, value, least in (
        ("draws", draws, 1),
        ("tune", tune, 0),
        ("chains", chains, 1),
        ("cores", cores, 1),
    ):
        if operator.index(value) < least:
            raise ValueError(f"{name} must be at least {least}, not {value}.")

    seed = _whole_number(random_seed)
    waiting = "Preparing the model. Compiling it is slow only the first time"

    def attempt() -> xr.DataTree:
        with Console(stderr=True).status(waiting) if progressbar else nullcontext():
            if not isinstance(chosen := plan(), DirectPlan):
                model, steps, options = chosen
                steps = steps(seed) if callable(steps) else steps
                taped = taped_plan(model, options) if model.free_RVs and not steps else None
        settings = draws, tune, chains, cores, seed, progressbar, target_accept
        with one_blas_thread():
            if isinstance(chosen, DirectPlan):
                return sample_directly(chosen, *settings)
            if taped:
                return _with_data(sample_directly(taped, *settings), model)
        if not model.free_RVs:
            return _repeat_fixed_values(model, chains, draws)
        return pm.sample(
            draws,
            tune=tune,
            chains=chains,
            cores=min(cores, chains),
            random_seed=seed,
            progressbar=progressbar,
            quiet=not progressbar,
            step=steps or None,
            compute_convergence_checks=False,
            model=model,
            **(options | ({} if steps else nuts)),
        )

    nuts = {} if target_accept is None else {"target_accept": target_accept}
    with interruptible():
        idata = despite_damaged_cache(attempt)
    posterior = idata["posterior"]
    if (posterior.sizes["chain"], posterior.sizes["draw"]) != (chains, draws):
        raise KeyboardInterrupt  # One that came from code, and not from a signal.
    posterior.attrs |= {
        "random_seed": seed if seed < _NETCDF_INTEGERS else str(seed),
        "tune": int(tune),
    } | nuts
    return idata


def despite_damaged_cache[T](work: Callable[[], T]) -> T:
    """If PyTensor's cache of compiled graphs fails, clear out the damage, and do without it."""
    try:
        return work()
    except Exception as error:
        if not pytensor_folder.came_from_cache(error):
            raise
    pytensor_folder.remove_unreadable(pytensor.config.base_compiledir / "numba")
    with pytensor.config.change_flags(numba__cache=False):
        return work()


def _with_data(idata: xr.DataTree, model: pm.Model) -> xr.DataTree:
    """With the groups that ``pm.sample`` adds."""
    coords, dims = coords_and_dims_for_inferencedata(model)
    for group, find in (("constant_data", find_constants), ("observed_data", find_observations)):
        idata[group] = dict_to_dataset(find(model), coords=coords, dims=dims, sample_dims=[])
    return idata


def _whole_number(random_seed: Any) -> int:
    """A seed that can be written down. A whole number is its own."""
    if not isinstance(random_seed, int | np.integer):
        return int(np.random.default_rng(random_seed).integers(2**32))
    if random_seed < 0:
        raise ValueError(f"random_seed must be at least 0, or None, not {random_seed}.")
    return int(random_seed)


def _processors() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _repeat_fixed_values(model: pm.Model, chains: int, draws: int) -> xr.DataTree:
    """The posterior of a model with nothing to sample."""
    values = {variable.name: np.asarray(fixed_value(variable)) for variable in model.deterministics}
    posterior = {name: np.tile(x, (chains, draws, *[1] * x.ndim)) for name, x in values.items()}
    observed: dict = {rv.name: fixed_value(model.rvs_to_values[rv]) for rv in model.observed_RVs}
    return from_dict(
        {"posterior": posterior, "observed_data": observed},
        coords={name: list(labels) for name, labels in model.coords.items()},
        dims={name: list(dims) for name, dims in model.named_vars_to_dims.items()},
    )
