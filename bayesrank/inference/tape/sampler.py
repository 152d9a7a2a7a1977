"""nutpie's NUTS on a tape of the model's graph."""

import math
from collections.abc import Callable
from functools import partial
from itertools import chain, count
from typing import Any

import numpy as np
import pymc as pm

from bayesrank.affordable import check_memory
from bayesrank.inference.chains import Arrays, check_draws_fit, in_threads
from bayesrank.inference.sampler import Run, Settings, UnsuitedError
from bayesrank.inference.tape.evaluation import outputs_at
from bayesrank.inference.tape.model import TapedModel
from bayesrank.inference.tape.nutpie_adapter import STATISTICS, run_chain
from bayesrank.inference.tape.values import UnrecordableError
from bayesrank.kernels.compiled import Floats, as_floats
from bayesrank.progress import Task

# At nutpie's own 0.8, paths are so short that an effective draw of a mean costs more.
_TARGET_ACCEPT = 0.9
# With nutpie's own gamma, which regularizes less, chains of 300 parameters diverged.
_LOW_RANK = {"adaptation": "low_rank", "mass_matrix_gamma": 1.0}
# Up to here a low-rank mass matrix costs little. A diagonal one mixes badly if an item never wins.
_FEW_PARAMETERS = 20
_SHARE_FOR_ARRIVING, _FEWEST_DRAWS_TO_JUDGE = 0.3, 100
_LONG_VARIANCE, _SLOW_AUTOCORRELATION = 3.0, 0.5
_BYTES_OF_NUTPIE_STATISTICS = 300


def prepare(model: pm.Model, settings: Settings) -> Run:
    if not model.free_RVs:
        raise UnsuitedError("it has no free variable")
    try:
        taped = TapedModel.of(model, settings.kept(model))
    except UnrecordableError as error:
        raise UnsuitedError(f"its graph has {error}, which a tape cannot hold") from error
    except RecursionError as error:
        raise UnsuitedError("its graph is too deep to record on a tape") from error
    if not len(taped.center):
        raise UnsuitedError("its free variables are empty")
    if not np.isfinite(outputs_at(taped.density, taped.center[None])).all():
        raise UnsuitedError("its log density is not finite at the initial point")
    _try_nutpie(taped, settings.jitter)
    _check_memory(taped, settings)
    run = partial(_chain, taped, settings)
    return partial(in_threads, model, run, settings, inference_library="nutpie")


def _try_nutpie(taped: TapedModel, jitter: bool) -> None:
    """Take a few steps now, while another sampler can still be chosen."""
    try:
        positions, statistics = run_chain(
            taped.density,
            _initial_points(taped.center, jitter),
            len(taped.center),
            lambda done: None,
            draws=1,
            tune=1,
            maxdepth=1,
            seed=0,
        )
        expected = outputs_at(taped.density, as_floats(positions))[:, 0]
        np.testing.assert_allclose(statistics["logp"], expected)
    except Exception as error:
        raise UnsuitedError(f"nutpie could not sample its tape ({error!r})") from error


def _chain(
    taped: TapedModel, settings: Settings, rng: np.random.Generator, task: Task
) -> tuple[Arrays, Arrays]:
    seed, tune, reported = int(rng.integers(2**63)), max(settings.tune, 1), 0

    def report(done: int) -> None:
        nonlocal reported
        task.advance(done - reported)
        reported = done

    def run(**options: Any) -> tuple[Floats, Arrays]:
        return run_chain(
            taped.density,
            _initial_points(taped.center, settings.jitter),
            len(taped.center),
            report,
            tune=tune,
            draws=settings.draws,
            seed=seed,
            target_accept=float(settings.target_accept or _TARGET_ACCEPT),
            step_size_jitter=None,
            **options,
        )

    if not settings.tune:  # nutpie insists on one tuning draw, from which it learns no step size.
        positions, statistics = run(step_size_adapt_method="0.25")
    elif len(taped.center) <= _FEW_PARAMETERS:
        positions, statistics = run(**_LOW_RANK, mass_matrix_eigval_cutoff=1.5)
    else:
        positions, statistics = run()
        # Only draws of tuning decide this, so that no kept draw is chosen for how it looks.
        if _has_slow_direction(positions[int(_SHARE_FOR_ARRIVING * tune) : tune]):
            positions, statistics = run(**_LOW_RANK)
    return taped.variables_at(positions[tune:]), {name: x[tune:] for name, x in statistics.items()}


def _has_slow_direction(positions: Floats) -> bool:
    """Whether many parameters drift together, as the utilities of two leagues that seldom meet do.

    A low-rank mass matrix mends that, but costs too much to use always. The direction is found in
    one half of the draws and judged in the other.
    """
    if len(positions) < _FEWEST_DRAWS_TO_JUDGE or not (spread := positions.std(axis=0)).all():
        return False
    first, second = np.array_split((positions - positions.mean(axis=0)) / spread, 2)
    first = first[:: 1 + len(first) // _FEWEST_DRAWS_TO_JUDGE]
    along = second @ np.linalg.svd(first, full_matrices=False).Vh[0]
    variance = np.mean(along**2)
    autocorrelation = 1 - np.mean(np.diff(along) ** 2) / (2 * variance)
    return bool(variance > _LONG_VARIANCE and autocorrelation > _SLOW_AUTOCORRELATION)


def _initial_points(center: Floats, jitter: bool) -> Callable[[int], Floats]:
    """Each try is nearer the center than the last. Without jitter the first is the center itself,
    which nutpie refuses if a derivative is exactly zero there."""
    shrinking = (0.95**attempt for attempt in count())
    radii = shrinking if jitter else chain([0.0], (0.01 * radius for radius in shrinking))
    return lambda seed: (
        center + next(radii) * np.random.default_rng(seed).uniform(-1, 1, len(center))
    )


def _check_memory(taped: TapedModel, settings: Settings) -> None:
    n_kept = sum(map(math.prod, taped.shapes.values())) + len(STATISTICS)
    check_draws_fit(settings.chains, settings.draws, 8 * n_kept)
    length = settings.tune + settings.draws
    check_memory(
        min(settings.cores, settings.chains)
        * length
        * (8 * len(taped.center) + _BYTES_OF_NUTPIE_STATISTICS),
        f"Running chains of {length:,} draws, with those of tuning,",
        "Ask for fewer with tune= or draws=.",
    )
