"""From a model to its draws, by the first sampler on the list that can serve it."""

import os
from collections.abc import Callable
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import xarray as xr
from arviz_base import dict_to_dataset
from pymc.backends.arviz import coords_and_dims_for_inferencedata, find_constants, find_observations

from bayesrank.cache import pytensor_folder
from bayesrank.cancellation import interruptible
from bayesrank.inference import fixed_sampler, pymc_sampler
from bayesrank.inference.blas import one_blas_thread
from bayesrank.inference.chains import check_draws_fit
from bayesrank.inference.classes import sampler as classes
from bayesrank.inference.gibbs import sampler as gibbs
from bayesrank.inference.sampler import Run, Sampler, Settings, UnsuitedError
from bayesrank.inference.tape import sampler as tape
from bayesrank.progress import progress

SAMPLERS: dict[str, Sampler] = {
    "fixed": fixed_sampler.prepare,
    "classes": classes.prepare,
    "gibbs": gibbs.prepare,
    "nutpie": tape.prepare,
    "pymc": pymc_sampler.prepare,
}
_NETCDF_INTEGERS = 2**63
_LEAST_BYTES_PER_DRAW, _BYTES_PER_CHAIN = 16, 2000


def sample(
    write: Callable[[], tuple[pm.Model, dict[str, Any]]], settings: Settings, sampler: str | None
) -> xr.DataTree:
    """All the draws that were asked for, with the settings that repeat them in the posterior's
    ``attrs``. Ctrl-C raises, and never leaves shorter chains.

    ``write`` gives the model, and values for any settings that the user has left open.
    """
    if sampler is not None and sampler not in list(SAMPLERS):
        raise ValueError(f"Unknown sampler {sampler!r}. Choose one of: {', '.join(SAMPLERS)}.")
    attrs: dict[str, Any] = {
        "random_seed": settings.seed if settings.seed < _NETCDF_INTEGERS else str(settings.seed),
        "tune": settings.tune,
    }
    given: dict = (
        {} if settings.target_accept is None else {"target_accept": settings.target_accept}
    )

    def attempt() -> xr.DataTree:
        waiting = "Preparing the model. Compiling it is slow only the first time"
        with progress(waiting, shown=settings.progressbar, at_once=True), one_blas_thread():
            model, defaults = write()
            attrs["sampler"], run = choose(model, replace(settings, **defaults | given), sampler)
            return _with_data(run(), model)

    idata = interruptible(lambda: despite_damaged_cache(attempt))
    posterior = idata["posterior"]
    if (posterior.sizes["chain"], posterior.sizes["draw"]) != (settings.chains, settings.draws):
        raise KeyboardInterrupt  # One that came from code, and not from a signal.
    posterior.attrs |= attrs | given
    return idata


def choose(model: pm.Model, settings: Settings, sampler: str | None) -> tuple[str, Run]:
    """The sampler of this name, or else the first that can serve. The last serves any model."""
    for name in list(SAMPLERS) if sampler is None else [sampler]:
        try:
            return name, SAMPLERS[name](model, settings)
        except UnsuitedError as error:
            reason = str(error)
    raise ValueError(
        f"The sampler {name!r} cannot serve this model: {reason}. Leave sampler= out, and the "
        "first that can is used."
    )


def checked_settings(
    draws: Any,
    tune: Any,
    chains: Any,
    cores: Any,
    random_seed: Any,
    progressbar: bool,
    target_accept: Any,
) -> Settings:
    cores = _processors() if cores is None else cores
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
    draws, tune, chains, cores = map(int, (draws, tune, chains, cores))
    accept = None if target_accept is None else float(target_accept)
    return Settings(draws, tune, chains, cores, _whole_number(random_seed), progressbar, accept)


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
        if group not in idata.children and (found := find(model)):
            idata[group] = dict_to_dataset(found, coords=coords, dims=dims, sample_dims=[])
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
