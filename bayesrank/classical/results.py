"""What the tests share."""

import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from rich.console import Console
from rich.progress import track


@dataclass(frozen=True)
class Result:
    """As in SciPy, it unpacks to the statistic and the p-value."""

    statistic: float
    pvalue: float
    method: str
    """Where the p-value comes from."""

    def __iter__(self) -> Iterator[float]:
        return iter((self.statistic, self.pvalue))


def check_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise ValueError(f"Unknown {name} {value!r}. Choose one of: {', '.join(choices)}.")


def check_count(name: str, value: int) -> None:
    if operator.index(value) < 1:
        raise ValueError(f"{name} must be at least 1, not {value}.")


def simulated_pvalue(observed: float, simulate: Callable[[], float], n_resamples: int) -> float:
    """The observed statistic counts as one of the simulated, so that the level is kept."""
    check_count("n_resamples", n_resamples)
    console = Console(stderr=True)
    is_shown = console.is_terminal or console.is_jupyter
    turns = track(
        range(n_resamples), "Simulating", console=console, transient=True, disable=not is_shown
    )
    bar = observed - 1e-7 * (1 + abs(observed))
    return (1 + sum(bool(simulate() >= bar) for _ in turns)) / (1 + n_resamples)
