"""What the tests share."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from bayesrank.affordable import check_time
from bayesrank.errors import DataError
from bayesrank.progress import duration_in_words, tracked

_USUAL_RESAMPLES = 999
_MOST_SECONDS_UNASKED = 45 * 60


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
    if not hasattr(value, "__index__"):
        raise TypeError(f"{name} is a whole number, not {value!r}.")
    if value < 1:
        raise ValueError(f"{name} must be at least 1, not {value}.")


def count_resamples(asked: int | None, work: float, subject: str, mend: str) -> int:
    """How many to simulate, at this many nanoseconds each. A long wait has to be asked for."""
    if asked is not None:
        check_count("n_resamples", asked)
        check_time(
            asked * work, subject, f"{mend} A smaller n_resamples= is quicker in proportion."
        )
        return asked
    if (seconds := _USUAL_RESAMPLES * work / 1e9) > _MOST_SECONDS_UNASKED:
        raise DataError(
            f"{subject} would take roughly {duration_in_words(seconds)}. {mend} To wait instead, "
            "give n_resamples= yourself: 99 takes a tenth as long, for a p-value down to 0.01."
        )
    return _USUAL_RESAMPLES


def simulated_pvalue(observed: float, simulate: Callable[[], float], n_resamples: int) -> float:
    """The observed statistic counts as one of the simulated, so that the level is kept."""
    turns = tracked(range(n_resamples), "Simulating the null")
    bar = observed - 1e-7 * (1 + abs(observed))
    return (1 + sum(bool(simulate() >= bar) for _ in turns)) / (1 + n_resamples)
