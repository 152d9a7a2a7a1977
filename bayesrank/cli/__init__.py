"""The ``bayesrank`` command."""

import sys
from collections.abc import Sequence

__all__ = ["main"]

INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command. Results go to standard output, and all else to standard error."""
    # The imports take most of the first second, in which Ctrl-C must not print a traceback either.
    try:
        from bayesrank.families.interrupts import interruptible

        with interruptible():
            from bayesrank.cli.command import run

        return run(argv)
    except KeyboardInterrupt:
        print("bayesrank: interrupted", file=sys.stderr)
        return INTERRUPTED
