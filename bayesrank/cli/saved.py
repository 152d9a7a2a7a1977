"""The reports of ``show``, and of ``compare`` on saved fits."""

from argparse import Namespace

import bayesrank as br
from bayesrank.cli import reports, rss, sources
from bayesrank.cli.arguments import make_parser
from bayesrank.cli.reports import Report

_OPTIONS = ("command", "file", "json", "all", "ic", "goodness", "seed")


def is_asked_for(arguments: Namespace) -> bool:
    if arguments.command != "compare":
        return arguments.command == "show"
    [first, *others] = arguments.file
    return bool(others) or sources.is_saved_fit(first) or sources.is_folder(first)


def make_report(arguments: Namespace) -> Report:
    loaded = sources.load_fits(arguments.file)
    fits = {name: fit for name, (_, fit) in loaded.items()}
    first = next(iter(fits.values()))
    report: Report = {}
    is_sample = isinstance(first, br.RSSFit)
    if arguments.command == "compare":
        _refuse_unused_options(arguments)
        if any(isinstance(fit, br.RSSFit) != is_sample for fit in fits.values()):
            raise br.DataError("Some of these fits are to rankings, and some to measurements.")
        report, fits = reports.compare_fits(arguments, fits)
    elif len(fits) > 1:
        raise br.DataError(
            f"There are {len(fits)} fits in {arguments.file[0]}: {', '.join(fits)}. Name the file "
            "of one, or rank them with bayesrank compare."
        )
    if is_sample and arguments.goodness:
        raise br.DataError("--goodness is for rankings, and these data are measurements.")
    source = ", ".join(arguments.file)
    if is_sample:
        described = {name: rss.describe_fit(fit) for name, fit in fits.items()}
        report = rss.describe_sample(first.data, source) | report
    else:
        described = {name: reports.describe_fit(fit, arguments) for name, fit in fits.items()}
        report = reports.describe_data(first.data, source) | report
    return report | {"fits": {x: described[x] | {"file": str(loaded[x][0])} for x in described}}


def _refuse_unused_options(arguments: Namespace) -> None:
    for name, default in vars(make_parser().parse_args(["compare", ""])).items():
        if name not in _OPTIONS and getattr(arguments, name) != default:
            raise ValueError(
                f"--{name.replace('_', '-')} has no use with saved fits, which are not fitted "
                "again. Leave it out, or give the file of rankings."
            )
