"""Many fits, here or on an executor."""

import threading
import warnings
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor, as_completed
from dataclasses import replace
from typing import Any

import numpy as np
from rich.console import Console
from rich.progress import track

from bayesrank.data.ranked_set_sample import RankedSetSample
from bayesrank.data.rankings import Rankings
from bayesrank.errors import BayesrankWarning, DiagnosticWarning, warn
from bayesrank.families.interrupts import interruptible
from bayesrank.families.options import Options
from bayesrank.results.fit import Fit

type Job = tuple[Any, Any]
"""A family and its data."""

# Neither PyTensor's compiler nor the filters of warnings can be shared between threads.
_ONE_AT_A_TIME = threading.Lock()


class Fits(dict[str, Fit]):
    """The fits by name, as :func:`compare` takes them."""

    errors: dict[str, Exception]
    """What went wrong with each of the others."""


def fit_many(
    families: Mapping[str, Options] | Iterable[Options],
    data: Rankings | RankedSetSample,
    executor: Executor | None = None,
    *,
    classes: Iterable[int] | None = None,
    random_seed: Any = None,
    progressbar: bool = True,
    **options: Any,
) -> Fits:
    """Fit several families to the same data. One that fails draws a warning, and loses no other.

    Parameters
    ----------
    families
        By name; or a list, in which case each is named by its ``repr``.
    executor : concurrent.futures.Executor
        Runs one fit on each worker, with the same results. For Dask, pass
        ``client.get_executor()``. By default the fits take turns, each on all the cores.
    classes : numbers of classes
        Fit each family with each of these, under names such as ``"kendall, 2 classes"``.
    random_seed : int or numpy.random.Generator
        With a number, each fit is the one that ``family.fit`` gives for that number.
    **options
        For ``fit``: ``draws``, ``tune``, ``chains`` and so on.

    Examples
    --------
    .. code-block:: python

        br.compare(br.fit_many({"luce": br.PlackettLuceModel()}, data, classes=[1, 2, 3]))
    """
    families = [families] if isinstance(families, Options) else families
    named = dict(families) if isinstance(families, Mapping) else _by_repr(families)
    if not named or not all(isinstance(family, Options) for family in named.values()):
        raise TypeError('Give families, as in {"luce": br.PlackettLuceModel()}.')
    for family in named.values():
        family._check_data(data)
    if classes is not None:
        named = with_classes(named, list(classes))
    jobs = {name: (family, data) for name, family in named.items()}
    results = dict(run(jobs, executor, random_seed, progressbar, options))
    fits = Fits({name: x for name in jobs if isinstance(x := results[name], Fit)})
    fits.errors = {name: x for name in jobs if isinstance(x := results[name], Exception)}
    if not fits:
        raise next(iter(fits.errors.values()))
    for name, error in fits.errors.items():
        warn(f"{name} failed, and is left out: {error}", DiagnosticWarning)
    for name, fit in fits.items():
        for problem in fit.diagnose().problems:
            replace(problem, description=f"{name}: {problem.description}").warn()
    return fits


def _by_repr(families: Iterable[Options]) -> dict[str, Options]:
    """Families can differ in what no repr shows, such as an array in a prior."""
    named: dict[str, Options] = {}
    for family in families:
        name, number = repr(family), 1
        while named.setdefault(name, family) != family:
            number += 1
            name = f"{family!r} #{number}"
    return named


def with_classes(families: Mapping[str, Any], classes: list[int]) -> dict[str, Any]:
    return {
        f"{name}, {count} class{'es' * (count != 1)}": replace(family, classes=count)
        for name, family in families.items()
        for count in classes
    }


def run(
    jobs: Mapping[str, Job],
    executor: Executor | None,
    random_seed: Any,
    progressbar: bool,
    options: dict[str, Any],
) -> Iterator[tuple[str, Fit | Exception]]:
    """Each job's name and outcome, as it ends. No fit warns of its own problems."""
    if not isinstance(executor, Executor | None):
        raise TypeError(
            "executor is a concurrent.futures.Executor; for Dask, client.get_executor()."
        )
    if isinstance(random_seed, np.random.Generator):
        random_seed = int(random_seed.integers(2**31))
    options = options | {"random_seed": random_seed, "progressbar": False}
    outcomes: Iterable[tuple[str, Fit | Exception]]
    if executor is None:
        outcomes = ((name, _fit(*job, options)) for name, job in jobs.items())
    else:
        # A worker may be a daemon, which cannot start processes of its own.
        futures = {
            executor.submit(_fit, *job, {"cores": 1} | options): x for x, job in jobs.items()
        }
        outcomes = ((futures[x], x.exception() or x.result()) for x in as_completed(futures))  # type: ignore[misc]
    console = Console(stderr=True)
    shown = progressbar and (console.is_terminal or console.is_jupyter)
    yield from track(outcomes, "Fitting", len(jobs), console=console, disable=not shown)


def _fit(family: Any, data: Any, options: dict[str, Any]) -> Fit | Exception:
    quietly = warnings.catch_warnings(action="ignore", category=BayesrankWarning)
    # Numba can turn Ctrl-C into another error, which must not pass for the failure of one fit.
    with _ONE_AT_A_TIME, quietly, interruptible():
        try:
            return family.fit(data, **options)
        except Exception as error:
            return error
