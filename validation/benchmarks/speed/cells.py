"""How figures and verdicts are written in the tables."""

from validation.benchmarks.speed.jobs import Result

type Table = list[list[str]]
"""Its first row is the header."""

NOT_RUN = "not run"


def figure(value: float) -> str:
    """To about three digits, and never with an exponent."""
    rounded = float(f"{value:.3g}")
    if rounded >= 100:
        return f"{rounded:,.0f}"
    return f"{value:.{1 if rounded >= 10 else 2 if rounded >= 0.1 else 3}f}"


def verdict(is_met: bool) -> str:
    return "met" if is_met else "**missed**"


def absence(result: Result) -> str:
    """Why a figure is missing."""
    return result.get("skipped") or result.get("stopped") or NOT_RUN


def unmeasured(result: Result) -> str:
    """The verdict without a figure: to fail, or to run out of time, is to miss."""
    return verdict(False) if "stopped" in result else NOT_RUN


def wait(seconds: list[float]) -> float:
    """From CPU and wall time: each bounds the wait on an idle machine, so the lesser serves."""
    return min(seconds)
