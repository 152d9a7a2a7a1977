"""From a model to its draws, in the same way for every family."""

import math
import os
from collections.abc import Callable
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import xarray as xr
from arviz_base import dict_to_dataset, from_dict
from pymc.backends.arviz import coords_and_dims_for_inferencedata, find_constants, find_observations

from bayesrank.cache import pytensor_folder
from bayesrank.cancellation import interruptible
from bayesrank.graphs.variables import fixed_value
from bayesrank.inference.blas import one_blas_thread
from bayesrank.inference.chains import DirectPlan, check_draws_fit, sample_directly
from bayesrank.inference.interrupts import ending_chain_processes
from bayesrank.inference.sampler import Settings, UnsuitedError
from bayesrank.inference.stop_switch import failing_on_ctrl_c
from bayesrank.inference.tape import sampler as tape
from bayesrank.progress import can_draw_bars, progress

type Plan = tuple[pm.Model, list | Callable[[int], list], dict[str, Any]]
"""A model; a step for every free variable, or none for NUTS; and more options for ``pm.sample``.
Steps that are random in the making come as a function of the seed."""

_NETCDF_INTEGERS = 2**63
_LEAST_BYTES_PER_DRAW, _BYTES_PER_CHAIN = 16, 2000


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
    check_settings(draws, tune, chains, cores, target_accept)
    seed = _whole_number(random_seed)
    waiting = "Preparing the model. Compiling it is slow only the first time"

    def attempt() -> xr.DataTree:
        settings = draws, tune, chains, cores, seed, target_accept
        with progress(waiting, shown=progressbar, at_once=True):
            if not isinstance(chosen := plan(), DirectPlan):
                model, steps, options = chosen
                steps = steps(seed) if callable(steps) else steps
                taped, accept = None, target_accept or options.get("target_accept")
                jitter = "compile_kwargs" not in options
                if model.free_RVs and not steps:
                    with suppress(UnsuitedError):
                        own = Settings(*settings[:-1], progressbar, accept, jitter)
                        taped = tape.prepare(model, own)
            with one_blas_thread():
                if isinstance(chosen, DirectPlan):
                    return sample_directly(chosen, *settings)
                if taped:
                    return _with_data(taped(), model)
        if not model.free_RVs:
            check_draws_fit(chains, draws, _bytes_per_draw(model))
            return _repeat_fixed_values(model, chains, draws)
        options = options | ({"step": steps} if steps else nuts)
        return _sample_by_pymc(model, draws, tune, chains, cores, seed, progressbar, options)

    nuts = {} if target_accept is None else {"target_accept": target_accept}
    idata = interruptible(lambda: despite_damaged_cache(attempt))
    posterior = idata["posterior"]
    if (posterior.sizes["chain"], posterior.sizes["draw"]) != (chains, draws):
        raise KeyboardInterrupt  # One that came from code, and not from a signal.
    posterior.attrs |= {
        "random_seed": seed if seed < _NETCDF_INTEGERS else str(seed),
        "tune": int(tune),
    } | nuts
    return idata


def _sample_by_pymc(
    model: pm.Model,
    draws: int,
    tune: int,
    chains: int,
    cores: int,
    seed: int,
    progressbar: bool,
    options: dict[str, Any],
) -> xr.DataTree:
    # PyMC holds the tuning draws too until the end, and transformed copies of the variables.
    size = _bytes_per_draw(model, options.get("var_names"))
    check_draws_fit(chains, draws, 2 * size * int(draws + tune) // int(draws))
    is_for_nutpie = "step" not in options and not model.discrete_value_vars
    # PyMC draws bars of its own, but writes nothing to a log until the end.
    has_bars = progressbar and can_draw_bars()
    total = None if is_for_nutpie else chains * (tune + draws)
    with (
        progress("Sampling", total, shown=progressbar and not has_bars) as task,
        failing_on_ctrl_c(model) if is_for_nutpie else ending_chain_processes(),
    ):
        return pm.sample(
            draws,
            tune=tune,
            chains=chains,
            cores=min(cores, chains),
            random_seed=seed,
            progressbar=has_bars and progressbar,
            quiet=not progressbar,
            callback=None if is_for_nutpie else lambda **_: task.advance(),
            compute_convergence_checks=False,
            model=model,
            **options,
        )


def check_settings(draws: Any, tune: Any, chains: Any, cores: Any, target_accept: Any) -> None:
    for name, value, least in (
        ("draws", draws, 1),
        ("tune", tune, 0),
        ("chains", chains, 1),
        ("cores", cores, 1),
    ):
        if not hasattr(value, "__index__"):
            raise TypeError(f"{name} is a whole number, not {value!r}.")
        if value < least:
            raise ValueError(f"{name} must be at least {least}, not {value}.")
    if target_accept is not None and not (
        isinstance(target_accept, Real) and 0 < float(target_accept) < 1
    ):
        raise ValueError(
            f"target_accept must be between 0 and 1, not {target_accept!r}. It is the share of "
            "steps that NUTS aims to accept; against divergences, try 0.95."
        )
    # The least that any model keeps. Its own size is checked once that is known.
    check_draws_fit(chains, draws, _LEAST_BYTES_PER_DRAW + _BYTES_PER_CHAIN // int(draws))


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


def _bytes_per_draw(model: pm.Model, names: list[str] | None = None) -> int:
    """Of the variables that ``pm.sample`` keeps. An axis of unknown length counts as one."""
    size = 0
    for variable in [model[name] for name in names] if names else model.unobserved_RVs:
        dims = model.named_vars_to_dims.get(variable.name) or [None] * variable.ndim
        axes = zip(variable.type.shape, dims, strict=False)
        size += math.prod(n or len(model.coords.get(dim) or [0]) for n, dim in axes)
    return 8 * size


def _with_data(idata: xr.DataTree, model: pm.Model) -> xr.DataTree:
    """With the groups that ``pm.sample`` adds."""
    coords, dims = coords_and_dims_for_inferencedata(model)
    for group, find in (("constant_data", find_constants), ("observed_data", find_observations)):
        idata[group] = dict_to_dataset(find(model), coords=coords, dims=dims, sample_dims=[])
    return idata


def _whole_number(random_seed: Any) -> int:
    """A seed that can be written down. A whole number is its own."""
    if not isinstance(random_seed, int | np.integer):
        try:
            return int(np.random.default_rng(random_seed).integers(2**32))
        except TypeError:
            raise TypeError(
                f"random_seed is a whole number, a NumPy Generator or None, not {random_seed!r}."
            ) from None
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
