"""The command line's arguments."""

import argparse
from collections.abc import Callable
from contextlib import suppress

import bayesrank as br
from bayesrank.cli import models
from bayesrank.rows.limits import MAX_CLASS_COUNTS

_FILE = "a PrefLib, CSV or xlsx file, or the name of a data set such as words"


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="bayesrank", description="Bayesian models for ranking data.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"bayesrank {br.__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, purpose in (
        ("describe", "say what a file holds"),
        ("fit", "fit a model, and print its parameters and consensus"),
        ("compare", "fit several models, and rank them by LOO or WAIC"),
    ):
        command = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        if name == "compare":
            command.add_argument("file", nargs="+", help=f"{_FILE}; or saved fits, or their folder")
        else:
            command.add_argument("file", nargs=1, help=_FILE)
        _add_printing(command)
        _add_reading(command)
        if name != "describe":
            _add_fitting(command, models.DEFAULTS[name])
        if name == "compare":
            _add_criterion(command)
    purpose = "test and model the ranking in a ranked-set sample, and estimate its population"
    _add_rss(commands.add_parser("rss", help=purpose, description=purpose, allow_abbrev=False))
    purpose = "print a fit that --out or Fit.save wrote"
    _add_show(commands.add_parser("show", help=purpose, description=purpose, allow_abbrev=False))
    return parser


def _add_printing(command: argparse.ArgumentParser) -> None:
    command.add_argument("--json", action="store_true", help="print the result as JSON")
    command.add_argument("--all", action="store_true", help="print every row of a long table")


def _add_show(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("file", nargs=1, help="a saved fit")
    _add_printing(command)
    add("--goodness", action="store_true", help="add observed and expected counts (few items)")
    add("--seed", type=_at_least(0), help="fixes those")


def _add_criterion(command: argparse.ArgumentParser) -> None:
    command.add_argument("--ic", choices=("loo", "waic"), default="loo", help="default: loo")


def _add_rss(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("file", nargs="+", help="a CSV file, or spray_low or spray_high; several are groups")
    _add_printing(command)
    _add_criterion(command)
    add = command.add_argument_group("reading the file").add_argument
    add("--rank", metavar="NAME", help="with a row per measurement: the column of judged ranks")
    add("--value", metavar="NAME", help="and that of the measurements")
    add("--columns", nargs="+", metavar="NAME", help="with a row per cycle: smallest rank first")
    add("--cycle", metavar="NAME", help="the column of cycles")
    add("--group", metavar="NAME", help="the column of rankers or settings")
    add("--set-size", type=_at_least(2), metavar="K", help="default: the largest judged rank")
    add = command.add_argument_group("fitting").add_argument
    names = (*models.MALLOWS, "bivariate-normal", "random", "inverse", "neighbor", "perfect")
    add(
        "--errors",
        action="append",
        choices=names,
        metavar="NAME",
        help=f"repeat to compare several: {', '.join(names)} (default: kendall)",
    )
    add(
        "--population",
        action="append",
        choices=("normal", "lognormal", "gamma"),
        help="repeatable: model the measurements too",
    )
    add("--shared-population", action="store_true", help="the groups sample one population")
    add("--method", choices=("exact", "normal"), default="exact", help="for Mallows errors")
    _add_sampling(add)


def _add_sampling(add: Callable) -> None:
    add("--out", metavar="DIR", help="save each fit there as it finishes, with the main figures")
    add("--seed", type=_at_least(0), help="fixes the result")
    add("--draws", type=_at_least(1), default=1000, help="kept from each chain (default: 1000)")
    add("--tune", type=_at_least(0), default=500, help="discarded before those (default: 500)")
    add("--chains", type=_at_least(1), default=4, help="default: 4")
    add("--cores", type=_at_least(1), help="chains to run at once (default: all processors)")
    add(
        "--target-accept",
        type=_probability,
        metavar="P",
        help="raise towards 1 against divergences",
    )


def _add_reading(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("reading the file").add_argument
    add(
        "--kind",
        choices=("ranks", "orderings", "long", "pairs"),
        help="a column for each item or each place; or a row for each judge and item, or each pair",
    )
    add("--unranked", choices=("last", "unseen"), help="what it means that an item is left out")
    add("--question", metavar="TEXT", help="which of a survey's ranking questions to read")
    add(
        "--columns",
        nargs="+",
        metavar="NAME",
        help="the items; the places, best first; judge, item and rank; or winner and loser",
    )
    add("--count", metavar="NAME", help="the column with the number of judges in each row")
    add("--items", nargs="+", metavar="NAME", help="all the items, where the cells name them")
    add("--sheet", metavar="NAME", help="default: the workbook's only sheet with a ranking")
    add("--encoding", metavar="NAME", help="such as cp1250 (default: detected)")


def _add_fitting(command: argparse.ArgumentParser, defaults: list[str]) -> None:
    add = command.add_argument_group("fitting").add_argument
    add(
        "--model",
        action="append",
        type=models.canonical,
        choices=models.NAMES,
        metavar="NAME",
        help=f"repeat for several: {', '.join(models.NAMES)} (default: {', '.join(defaults)})",
    )
    add("--classes", type=_counts, metavar="K", help="latent classes: 2, or several as 1-4 or 1,3")
    add("--noise-class", action="store_true", help="add a class of judges who rank at random")
    add("--goodness", action="store_true", help="add observed and expected counts (few items)")
    _add_sampling(add)

    add = command.add_argument_group("options for the models that have them").add_argument
    add(
        "--covariates",
        action="append",
        metavar="FORMULA",
        help="a formula, as in 'age + hours'; repeat for several, 1 for none",
    )
    add("--group", metavar="NAME", help="and the covariate whose groups are partly pooled")
    add("--antimode", action="store_true", help="let a Mallows theta be negative")
    add(
        "--normalizer",
        choices=("auto", "exact", "estimate", "normal", "vmf"),
        default="auto",
        help="vmf is for the score models, and the others for Mallows",
    )
    add("--pooling", choices=("free", "equal", "partial"), default="free", help="of the stages")
    add("--by", metavar="NAME", help="the covariate that splits a score model's judges in two")
    add("--cut", type=float, metavar="X", help="split it at this number")
    add("--scales", action="store_true", help="fit the spread of each item's noise")
    add("--pair", action="append", nargs=2, metavar="ITEM", help="repeatable: associate two items")
    add("--nest", action="append", nargs="+", metavar="ITEM", help="repeatable: a nest of items")
    add("--equal", action="append", nargs="+", metavar="ITEM", help="repeatable: share a utility")
    add("--negative", action="store_true", help="let an extreme-value association be negative")
    add("--order", type=_at_least(1), default=2, help="of the hierarchy or the additive model")
    add("--points", type=_at_least(16), help="for a Monte Carlo rule; a power of two")


def _at_least(least: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not text.isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of {least} or more")
        return int(text)

    return parse


def _counts(text: str) -> list[int]:
    counts: list[int] = []
    for part in text.split(","):
        first, dash, last = part.partition("-")
        low = _at_least(1)(first)
        high = _at_least(low)(last if dash else first)
        if len(counts) + high - low >= MAX_CLASS_COUNTS:
            raise argparse.ArgumentTypeError(
                f"{text!r} is past the limit of {MAX_CLASS_COUNTS:,} numbers of classes, each of "
                "which is a fit of its own. Try a few, such as 1-4"
            )
        counts += range(low, high + 1)
    return list(dict.fromkeys(counts))


def _probability(text: str) -> float:
    with suppress(ValueError):
        if 0 < float(text) < 1:
            return float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a number between 0 and 1")
