"""Running compiled chains that need no PyTensor graph, and so no wait for one to compile."""

import time
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from typing import Any, Protocol

import numpy as np
import pymc as pm
import xarray as xr

from bayesrank.cancellation import map_in_threads
from bayesrank.inference.sampler import Settings
from bayesrank.progress import Task, progress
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
    """``in_threads``, for chains that advance by batches."""

    def run(rng: np.random.Generator, sampling: Task) -> tuple[Arrays, Arrays]:
        kept: list[tuple[Arrays, Arrays]] = []
        chain = new_chain(rng)
        for tuning, left in ((True, settings.tune), (False, settings.draws)):
            while left:
                count = min(left, chain.batch)
                batch, left = chain.advance(count, tuning), left - count
                if not (tuning or kept):
                    n_bytes = sum(x.nbytes for arrays in batch for x in arrays.values())
                    check_draws_fit(settings.chains, settings.draws, n_bytes // count)
                kept += [] if tuning else [batch]
                sampling.advance(count)
        draws, statistics = zip(*kept, strict=True)
        return _joined(np.concatenate, draws), _joined(np.concatenate, statistics)

    return in_threads(model, run, settings, inference_library="bayesrank")


def in_threads(
    model: pm.Model,
    run: Callable[[np.random.Generator, Task], tuple[Arrays, Arrays]],
    settings: Settings,
    **attrs: Any,
) -> xr.DataTree:
    """``run`` gives one chain's draws and statistics. Each chain has a random stream of its own,
    so ``cores`` does not change the draws."""
    streams = np.random.default_rng(settings.seed).spawn(settings.chains + 1)[1:]
    start, threads = time.perf_counter(), min(settings.cores, settings.chains)
    with progress("Sampling", settings.chains * (settings.tune + settings.draws)) as sampling:
        runs = map_in_threads(lambda rng: run(rng, sampling), streams, threads)
    attrs |= {
        "created_at": datetime.now(UTC).isoformat(),
        "sampling_time": time.perf_counter() - start,
        "tuning_steps": int(settings.tune),
    }
    groups = zip(("posterior", "sample_stats"), zip(*runs, strict=True), strict=True)
    return xr.DataTree.from_dict(
        {group: _dataset(model, chains).assign_attrs(attrs) for group, chains in groups}
    )


def check_draws_fit(chains: int, draws: int, bytes_per_draw: int) -> None:
    check_memory(
        _COPIES_OF_DRAWS * int(chains) * int(draws) * bytes_per_draw,
        f"Keeping {draws:,} draws from each of {chains:,} chains",
        "Ask for fewer with draws= or chains=.",
    )


def _joined(join: Callable, parts: Sequence[Arrays]) -> Arrays:
    return {name: join([part[name] for part in parts]) for name in parts[0]}


def _dataset(model: pm.Model, chains: Sequence[Arrays]) -> xr.Dataset:
    variables = {}
    for name, values in _joined(np.stack, chains).items():
        given = model.named_vars_to_dims.get(name) or [None] * (values.ndim - 2)
        dims = [dim or f"{name}_dim_{axis}" for axis, dim in enumerate(given)]
        variables[name] = ("chain", "draw", *dims), values
    sizes = {dim: n for dims, x in variables.values() for dim, n in zip(dims, x.shape, strict=True)}
    coords = {dim: np.asarray(model.coords.get(dim) or range(size)) for dim, size in sizes.items()}
    return xr.Dataset(variables, coords)
