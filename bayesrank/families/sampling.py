"""From a model to its draws, in the same way for every family."""

import operator
import os
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from arviz_base import from_dict
from rich.console import Console

from bayesrank.steps.variables import fixed_value

type Plan = tuple[pm.Model, list, dict[str, Any]]
"""A model; a step for every free variable, or none for NUTS; and more options for ``pm.sample``."""


def sample(
    plan: Callable[[], Plan],
    draws: int,
    tune: int,
    chains: int,
    cores: int | None,
    random_seed: Any,
    progressbar: bool,
    target_accept: float | None,
) -> xr.DataTree:
    cores = _processors() if cores is None else cores
    for name, value, least in (
        ("draws", draws, 1),
        ("tune", tune, 0),
        ("chains", chains, 1),
        ("cores", cores, 1),
    ):
        if operator.index(value) < least:
            raise ValueError(f"{name} must be at least {least}, not {value}.")

    waiting = "Preparing the model. Compiling it is slow only the first time"
    with Console(stderr=True).status(waiting) if progressbar else nullcontext():
        model, steps, options = plan()
    if not model.free_RVs:
        return _repeat_fixed_values(model, chains, draws)
    nuts = {} if steps or target_accept is None else {"target_accept": target_accept}
    return pm.sample(
        draws,
        tune=tune,
        chains=chains,
        cores=min(cores, chains),
        random_seed=random_seed,
        progressbar=progressbar,
        quiet=not progressbar,
        step=steps or None,
        compute_convergence_checks=False,
        model=model,
        **(options | nuts),
    )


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
