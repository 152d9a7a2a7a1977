"""The command's entry point. It is outside the package, to catch Ctrl-C while that loads."""

import sys


def main() -> int:
    try:
        from bayesrank import cli
    except KeyboardInterrupt:
        print("bayesrank: interrupted", file=sys.stderr)
        return 130
    return cli.main()
