"""The ``bayesrank`` command."""

import io
import json
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import redirect_stdout

from rich.console import Console

from bayesrank.cli import display, reports, rss
from bayesrank.cli.arguments import make_parser
from bayesrank.errors import BayesrankWarning

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command. Results go to standard output, and all else to standard error."""
    arguments = make_parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        # PyMC draws its progress bars on standard output.
        with redirect_stdout(sys.stderr), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", BayesrankWarning)
            report = (rss if arguments.command == "rss" else reports).make_report(arguments)
        said = [str(w.message) for w in caught if issubclass(w.category, BayesrankWarning)]
        report["warnings"] = list(dict.fromkeys(said))
        if arguments.json:
            print(json.dumps(report, indent=2, allow_nan=False))
        else:
            display.show(Console(markup=False, emoji=False, highlight=False), report)
        sys.stdout.flush()
    except BrokenPipeError:  # The reader, such as head, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (ValueError, OSError) as error:
        print(f"bayesrank: error: {display.as_shell_advice(str(error))}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("bayesrank: interrupted", file=sys.stderr)
        return 130
    return 0
