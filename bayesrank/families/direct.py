"""Running compiled chains that need no PyTensor graph, and so no wait for one to compile."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Protocol

import numpy as np
import xarray as xr
from rich.console import Console
from rich.progress import Progress

from bayesrank.cancellation import checkpoint, map_in_threads

type Arrays = dict[str, np.ndarray]


class Chain(Protocol):
    batch: int
    """The draws that take a moment. Ctrl-C and the progress bar wait for that many."""

    def advance(self, count: int, tuning: bool) -> tuple[Arrays, Arrays]:
        """The next draws and their statistics, by name. Its kernels should release the GIL."""


class Posterior(Protocol):
    def chain(self, rng: np.random.Generator) -> Chain:
        """A new chain, from a start of its own."""


@dataclass(frozen=True)
class DirectPlan:
    """A sampler of the same posterior as the family's PyMC model, with the same variables."""

    prepare: Callable[[np.random.Generator, int, float | None], Posterior]
    """From a generator, the number of tuning draws and any ``target_accept``."""
    dims: Mapping[str, Sequence[str]]
    coords: Mapping[str, Any]


def sample_directly(
    plan: DirectPlan,
    draws: int,
    tune: int,
    chains: int,
    cores: int,
    seed: int,
    progressbar: bool,
    target_accept: float | None,
) -> xr.DataTree:
    """Chains run in threads, each from its own stream, so ``cores`` does not change the draws."""
    console = Console(stderr=True)
    shared, *streams = np.random.default_rng(seed).spawn(chains + 1)
    is_shown = progressbar and (console.is_terminal or console.is_jupyter)
    with Progress(console=console, transient=True, disable=not is_shown) as progress:
        task = progress.add_task("Preparing; only the first fit compiles", total=None)
        posterior = plan.prepare(shared, tune, target_accept)
        progress.update(task, description="Sampling", total=chains * (tune + draws))

        def run(rng: np.random.Generator) -> list[tuple[Arrays, Arrays]]:
            kept: list[tuple[Arrays, Arrays]] = []
            chain = posterior.chain(rng)
            for tuning, left in ((True, tune), (False, draws)):
                while left:
                    checkpoint()
                    count = min(left, chain.batch)
                    batch, left = chain.advance(count, tuning), left - count
                    kept += [] if tuning else [batch]
                    progress.advance(task, count)
            return kept

        start = time.perf_counter()
        runs = map_in_threads(run, streams, min(cores, chains))
    attrs = {
        "created_at": datetime.now(UTC).isoformat(),
        "inference_library": "bayesrank",
        "sampling_time": time.perf_counter() - start,
        "tuning_steps": int(tune),
    }
    groups = {
        group: _dataset(plan, [[batch[at] for batch in run] for run in runs]).assign_attrs(attrs)
        for at, group in enumerate(("posterior", "sample_stats"))
    }
    return xr.DataTree.from_dict(groups)


def _dataset(plan: DirectPlan, runs: list[list[Arrays]]) -> xr.Dataset:
    variables = {
        name: (
            ("chain", "draw", *plan.dims.get(name, ())),
            np.stack([np.concatenate([batch[name] for batch in run]) for run in runs]),
        )
        for name in runs[0][0]
    }
    sizes = {dim: n for dims, x in variables.values() for dim, n in zip(dims, x.shape, strict=True)}
    coords = {dim: np.asarray(plan.coords.get(dim, range(size))) for dim, size in sizes.items()}
    return xr.Dataset(variables, coords)
