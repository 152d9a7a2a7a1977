"""Running one command, and saying how it ended."""

import io
import json
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from contextlib import redirect_stdout

from rich.console import Console

from bayesrank.cancellation import interruptible
from bayesrank.cli import INTERRUPTED, display, reports, rss, saved
from bayesrank.cli.advice import as_shell_advice
from bayesrank.cli.arguments import make_parser
from bayesrank.cli.out_folder import OutFolder
from bayesrank.errors import BayesrankWarning
from bayesrank.rows.safe_text import printable


def run(argv: Sequence[str] | None) -> int:
    arguments = make_parser().parse_args(argv)
    out: OutFolder | None = None
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")

    def work() -> None:
        nonlocal out
        if getattr(arguments, "out", None) is not None and not saved.is_asked_for(arguments):
            out = OutFolder(arguments.out)
        _print(_make_report(arguments, out), arguments)

    try:
        interruptible(work)
    except BrokenPipeError:  # The reader, such as head, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (ValueError, OSError) as error:
        print(f"bayesrank: error: {as_shell_advice(str(error))}", file=sys.stderr)
        return 1
    except MemoryError:
        print("bayesrank: error: out of memory. Use fewer items, judges or draws.", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        kept = ", ".join(map(printable, out.saved.values())) if out else ""
        print(f"bayesrank: interrupted{f'; kept {kept}' if kept else ''}", file=sys.stderr)
        return INTERRUPTED
    if out and out.failures:
        print(f"bayesrank: error: {printable(' '.join(out.failures))}", file=sys.stderr)
        return 1
    return 0


def _make_report(arguments: Namespace, out: OutFolder | None) -> reports.Report:
    # PyMC draws its progress bars on standard output.
    with redirect_stdout(sys.stderr), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", BayesrankWarning)
        if saved.is_asked_for(arguments):
            report = saved.make_report(arguments)
        else:
            report = (rss if arguments.command == "rss" else reports).make_report(arguments, out)
        if out and "comparison" in report:
            out.draw_comparison(report["comparison"])
    for name, path in out.saved.items() if out else ():
        report["fits"][name]["file"] = str(path)
    said = [str(w.message) for w in caught if issubclass(w.category, BayesrankWarning)]
    return report | {"warnings": list(dict.fromkeys(said))}


def _print(report: reports.Report, arguments: Namespace) -> None:
    if arguments.json:
        print(json.dumps(report, indent=2, allow_nan=False))
    else:
        console = Console(markup=False, emoji=False, highlight=False)
        display.show(console, report if arguments.all else display.shortened(report))
    sys.stdout.flush()
