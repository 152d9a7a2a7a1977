"""Effective draws per CPU second, ours beside a peer's."""

from collections.abc import Iterator
from functools import partial

import bayesrank as br
from validation.benchmarks.clock import cpu_seconds, timed
from validation.benchmarks.speed.cells import (
    NOT_RUN,
    Table,
    absence,
    figure,
    unmeasured,
    verdict,
    wait,
)
from validation.benchmarks.speed.compilations import compiled_during
from validation.benchmarks.speed.exact import ExactPosterior, mallows_posterior
from validation.benchmarks.speed.jobs import Job, Result, Results
from validation.benchmarks.speed.quality import assess, draws_of
from validation.benchmarks.speed.workloads import TINY, WORKLOADS, Workload

_SEEDS = (1, 2, 3)
_ENOUGH_CPU_SECONDS = 8


def jobs(workloads: dict[str, Workload] = WORKLOADS) -> dict[str, Job]:
    return {
        f"sampling/{name}/{side}": Job(partial(measure, name))
        for name in workloads
        for side, measure in (("peer", measure_peer), ("ours", measure_ours))
    }


def measure_ours(name: str) -> Iterator[Result]:
    workload = (WORKLOADS | TINY)[name]

    def fit(data: br.Rankings, seed: int) -> br.Fit:
        return workload.family().fit(data, random_seed=seed, progressbar=False, **workload.options)

    _, modules = compiled_during(lambda: fit(workload.data(), 0))
    was_cold = any(module.startswith("bayesrank.kernels") for module in modules)
    yield {"first_answer": cpu_seconds(), "was_cold": was_cold}
    exact, runs = _exact(workload), []
    for seed in _SEEDS:
        # The data are made anew, so that nothing worked out for them is left over.
        result, seconds = timed(partial(fit, workload.data(), seed))
        runs.append(assess(draws_of(result.idata), exact) | {"seconds": seconds})
        yield {"runs": runs}
        if sum(run["seconds"].cpu for run in runs) > _ENOUGH_CPU_SECONDS:
            break


def measure_peer(name: str) -> Iterator[Result]:
    workload = (WORKLOADS | TINY)[name]
    if (version := workload.peer.version()) is None:
        yield {"skipped": "skipped: not installed"}
        return
    draws, cpu = workload.peer.sample(workload.data(), workload.family(), _SEEDS[0])
    yield {"version": version, "runs": [assess(draws, _exact(workload)) | {"seconds": [cpu]}]}


def _exact(workload: Workload) -> ExactPosterior | None:
    if not workload.has_exact_posterior:
        return None
    return mallows_posterior(workload.data(), workload.family().distance)


def tables(results: Results, workloads: dict[str, Workload] = WORKLOADS) -> dict[str, Table]:
    ratios = [["workload", "ours", "peer", "its figure", "ratio", "target", "verdict"]]
    details = [["name", "first answer", "fit", "ESS", "R-hat", "peer's run", "ESS", "R-hat"]]
    for name, workload in workloads.items():
        ours, peer = (results.get(f"sampling/{name}/{side}", {}) for side in ("ours", "peer"))
        label = f"{workload.peer.name} {peer.get('version', '')}".strip()
        outcome = _outcome(ours, peer, workload.least_ratio)
        ratios.append([workload.title, _rate_cell(ours), label, _rate_cell(peer), *outcome])
        first = figure(ours["first_answer"]) if "first_answer" in ours else "–"
        first += ", compiling" * ours.get("was_cold", False)
        details.append([f"`{name}`", first, *_run_cells(ours), *_run_cells(peer)])
    return {"sampling": ratios, "runs": details}


def _outcome(ours: Result, peer: Result, least_ratio: float | None) -> list[str]:
    target = f"{least_ratio:,}×" if least_ratio else "converge in 60 s"
    if "runs" not in ours:
        return ["–", target, unmeasured(ours)]
    if least_ratio is None:
        converged = all(
            run["r_hat"] <= 1.01 and run["ess"] >= 400 and wait(run["seconds"]) <= 60
            for run in ours["runs"]
        )
        return ["–", target, verdict(converged)]
    if _fault(ours):
        return ["–", target, verdict(False)]
    if "runs" not in peer:
        return ["–", target, NOT_RUN]
    ratio = _rate(_middle_run(ours)) / _rate(_middle_run(peer))
    if _fault(peer):  # Its figure flatters it, so the ratio can show a success but not a failure.
        return [
            f"over {figure(ratio)}×",
            target,
            "met" if ratio >= least_ratio else "**not shown**",
        ]
    return [f"{figure(ratio)}×", target, verdict(ratio >= least_ratio)]


def _rate(run: Result) -> float:
    return run["ess"] / run["seconds"][0]


def _middle_run(result: Result) -> Result:
    return sorted(result["runs"], key=_rate)[(len(result["runs"]) - 1) // 2]


def _fault(result: Result) -> str | None:
    return next((run["fault"] for run in result["runs"] if run["fault"]), None)


def _rate_cell(result: Result) -> str:
    if "runs" not in result:
        return absence(result)
    rate = figure(_rate(_middle_run(result)))
    return f"({rate}) {fault}" if (fault := _fault(result)) else rate


def _run_cells(result: Result) -> list[str]:
    if "runs" not in result:
        return ["–"] * 3
    run, r_hat = _middle_run(result), max(run["r_hat"] for run in result["runs"])
    return [
        figure(run["seconds"][0]),
        figure(run["ess"]),
        f"{r_hat:.3f}" if r_hat < 9 else "over 9",
    ]
