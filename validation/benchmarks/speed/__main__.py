"""Measure bayesrank against its peers and targets, and rewrite the figures in docs/speed.md."""

import argparse
import sys
from types import ModuleType

from validation.benchmarks.speed import (
    growth,
    growth_plot,
    mle,
    own_model,
    page,
    parallel,
    sampling,
    scale,
    waits,
)
from validation.benchmarks.speed.jobs import Job, Results, run
from validation.benchmarks.speed.workloads import TINY
from validation.pages import filled, markdown

SECTIONS = (sampling, mle, own_model, waits, growth, scale, parallel)


def main(arguments: list[str] | None = None) -> int:
    """A missed target is a finding; only a measurement that fails makes the status 1."""
    parser = argparse.ArgumentParser(
        prog="python -m validation.benchmarks.speed", description=__doc__
    )
    parser.add_argument("names", nargs="*", help="parts of jobs' names, as scale or 200-items/ours")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--list", action="store_true", help="name the jobs, and run none")
    mode.add_argument("--page", action="store_true", help="only write the page from the last run")
    mode.add_argument("--quick", action="store_true", help="run one tiny workload; write nothing")
    options = parser.parse_args(arguments)

    if options.quick:
        fresh = {key: run(job) for key, job in sampling.jobs(TINY).items()}
        print(*map(markdown, sampling.tables(fresh, TINY).values()), sep="\n\n")
        return _status(fresh)
    known = {key: job for section in SECTIONS for key, job in section.jobs().items()}
    if unknown := [name for name in options.names if not chosen(known, [name])]:
        parser.error(f"no job is named {', '.join(unknown)}; see --list")
    jobs = {} if options.page else chosen(known, options.names)
    if options.list:
        print(*jobs, sep="\n")
        return 0

    fresh = {}
    for key, job in jobs.items():
        print(key, file=sys.stderr, flush=True)
        fresh[key] = run(job)
        page.keep(page.last_results() | {key: fresh[key]})
    results = page.last_results()
    blocks = _blocks(SECTIONS, results) | {"setting": page.setting()}
    page.PAGE.write_text(filled(page.PAGE.read_text("utf-8"), blocks), "utf-8")
    growth_plot.draw(results, page.FIGURE)
    touched = tuple(section for section in SECTIONS if section.jobs().keys() & jobs.keys())
    print(*_blocks(touched or SECTIONS, results).values(), sep="\n\n")
    return _status(fresh)


def chosen(jobs: dict[str, Job], names: list[str]) -> dict[str, Job]:
    """Those whose keys have all the parts of some name; with no names, all."""
    return {
        key: job
        for key, job in jobs.items()
        if not names or any(set(name.split("/")) <= set(key.split("/")) for name in names)
    }


def _blocks(sections: tuple[ModuleType, ...], results: Results) -> dict[str, str]:
    return {k: markdown(x) for section in sections for k, x in section.tables(results).items()}


def _status(results: Results) -> int:
    return int(any(result.get("stopped") == "failed" for result in results.values()))


if __name__ == "__main__":
    sys.exit(main())
