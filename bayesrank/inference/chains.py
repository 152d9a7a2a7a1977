"""Running compiled chains that need no PyTensor graph, and so no wait for one to compile."""

import time
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Protocol

import numpy as np
import pymc as pm
import xarray as xr

from bayesrank.cancellation import map_in_threads
from bayesrank.inference.sampler import Settings
from bayesrank.progress import progress
from bayesrank.rows.limits import check_memory

type Arrays = dict[str, np.ndarray]

# The batches, each chain's joined, and all the chains stacked.
_COPIES_OF_DRAWS = 3


class Chain(Protocol):
    batch: int
    """The draws that take a moment. Ctrl-C and the progress bar wait for that many."""

    def advance(self, count: int, tuning: bool) -> tuple[Arrays, Arrays]:
        """The next draws and their statistics, by name. Its kernels should release the GIL."""


def shared_rng(settings: Settings) -> np.random.Generator:
    """For work that all the chains share. None of them has this stream."""
    return np.random.default_rng(settings.seed).spawn(1)[0]


def run_chains(
    model: pm.Model, new_chain: Callable[[np.random.Generator], Chain], settings: Settings
) -> xr.DataTree:
    """Chains run in threads, each from its own stream, so ``cores`` does not change the draws."""
    draws, tune, chains = settings.draws, settings.tune, settings.chains
    streams = np.random.default_rng(settings.seed).spawn(chains + 1)[1:]

    def run(rng: np.random.Generator) -> list[tuple[Arrays, Arrays]]:
        kept: list[tuple[Arrays, Arrays]] = []
        chain = new_chain(rng)
        for tuning, left in ((True, tune), (False, draws)):
            while left:
                count = min(left, chain.batch)
                batch, left = chain.advance(count, tuning), left - count
                if not (tuning or kept):
                    n_bytes = sum(x.nbytes for arrays in batch for x in arrays.values())
                    check_draws_fit(chains, draws, n_bytes // count)
                kept += [] if tuning else [batch]
                sampling.advance(count)
        return kept

    start = time.perf_counter()
    with progress("Sampling", chains * (tune + draws)) as sampling:
        runs = map_in_threads(run, streams, min(settings.cores, chains))
    attrs = {
        "created_at": datetime.now(UTC).isoformat(),
        "inference_library": "bayesrank",
        "sampling_time": time.perf_counter() - start,
        "tuning_steps": int(tune),
    }
    groups = {
        group: _dataset(model, [[batch[at] for batch in run] for run in runs]).assign_attrs(attrs)
        for at, group in enumerate(("posterior", "sample_stats"))
    }
    return xr.DataTree.from_dict(groups)


def check_draws_fit(chains: int, draws: int, bytes_per_draw: int) -> None:
    check_memory(
        _COPIES_OF_DRAWS * int(chains) * int(draws) * bytes_per_draw,
        f"Keeping {draws:,} draws from each of {chains:,} chains",
        "Ask for fewer with draws= or chains=.",
    )


def _dataset(model: pm.Model, runs: list[list[Arrays]]) -> xr.Dataset:
    variables = {}
    for name in runs[0][0]:
        values = np.stack([np.concatenate([batch[name] for batch in run]) for run in runs])
        given = model.named_vars_to_dims.get(name) or [None] * (values.ndim - 2)
        dims = [dim or f"{name}_dim_{axis}" for axis, dim in enumerate(given)]
        variables[name] = ("chain", "draw", *dims), values
    sizes = {dim: n for dims, x in variables.values() for dim, n in zip(dims, x.shape, strict=True)}
    coords = {dim: np.asarray(model.coords.get(dim) or range(size)) for dim, size in sizes.items()}
    return xr.Dataset(variables, coords)
