"""The ``bayesrank`` command."""

import importlib
import sys
from collections.abc import Sequence

__all__ = ["main"]

INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command. Results go to standard output, and all else to standard error."""
    # The imports take most of the first second, in which Ctrl-C must not print a traceback either.
    try:
        from bayesrank.cancellation import interruptible

        command = interruptible(lambda: importlib.import_module("bayesrank.cli.command"))
        return command.run(argv)
    except KeyboardInterrupt:
        print("bayesrank: interrupted", file=sys.stderr)
        return INTERRUPTED
