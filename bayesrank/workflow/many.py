"""Many fits, here or on an executor."""

import threading
import warnings
from collections.abc import Generator, Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import closing
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from bayesrank.cancellation import POLL_SECONDS, Scope, interruptible
from bayesrank.data.ranked_set_sample import RankedSetSample
from bayesrank.data.rankings import Rankings
from bayesrank.errors import BayesrankWarning, DiagnosticWarning, warn
from bayesrank.families.options import Options
from bayesrank.progress import progress
from bayesrank.results.fit import Fit
from bayesrank.rows.limits import MAX_CLASS_COUNTS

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
        family.specify(data)
    if classes is not None:
        named = with_classes(named, classes)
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


def with_classes(families: Mapping[str, Any], classes: Iterable[int]) -> dict[str, Any]:
    if not isinstance(classes, Iterable):
        raise TypeError(f"classes lists the numbers to try, as in [1, 2, 3]; not {classes!r}.")
    classes = list(islice(classes, MAX_CLASS_COUNTS + 1))
    if not 0 < len(classes) <= MAX_CLASS_COUNTS:
        raise ValueError(
            f"classes must list from 1 to {MAX_CLASS_COUNTS:,} numbers, since each is a fit of its "
            "own. Try a few, as in [1, 2, 3], and go on while the comparison gains."
        )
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
    with progress(f"Fitting {len(jobs):,} models", len(jobs), shown=progressbar) as task:
        if executor is None:
            outcomes = ((name, _fit(*job, options)) for name, job in jobs.items())
        else:
            outcomes = _on_executor(executor, jobs, options)
        with closing(outcomes):
            for outcome in outcomes:
                task.advance()
                yield outcome


def _on_executor(
    executor: Executor, jobs: Mapping[str, Job], options: dict[str, Any]
) -> Generator[tuple[str, Fit | Exception], None, None]:
    """Once the caller has left, as after Ctrl-C, no further fit starts."""
    waiting: dict[Future, str] = {}
    with Scope() as scope:
        # Only threads of this process can be told to stop.
        run = (scope.run, _fit) if isinstance(executor, ThreadPoolExecutor) else (_fit,)
        try:
            for name, job in jobs.items():
                # A worker may be a daemon, which cannot start processes of its own.
                waiting[executor.submit(*run, *job, {"cores": 1} | options)] = name
            while waiting:
                for future in wait(waiting, POLL_SECONDS, FIRST_COMPLETED).done:
                    outcome: Any = future.exception() or future.result()
                    yield waiting.pop(future), outcome
        finally:
            for future in waiting:
                future.cancel()


def _fit(family: Any, data: Any, options: dict[str, Any]) -> Fit | Exception:
    quietly = warnings.catch_warnings(action="ignore", category=BayesrankWarning)
    with _ONE_AT_A_TIME, quietly:
        try:
            # Numba can turn Ctrl-C into another error, which must not pass for a failed fit.
            return interruptible(lambda: family.fit(data, **options))
        except Exception as error:
            return error
