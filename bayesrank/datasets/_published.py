"""Tables printed in the literature, each typed in the notation of its source."""

from collections.abc import Callable
from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd

from bayesrank.data.ranked_set_sample import RankedSetSample
from bayesrank.data.rankings import Rankings
from bayesrank.rows.rank_tables import ballots_from_ranks


def _parse(table: str) -> tuple[np.ndarray, list[int]]:
    """The rows and frequencies of entries such as "213:5"."""
    entries = [entry.split(":") for entry in table.split()]
    rows = np.array([[int(digit) for digit in row] for row, _ in entries])
    return rows, [int(frequency) for _, frequency in entries]


def _all_rows(n_items: int) -> np.ndarray:
    """123, 132, 213 and so on, as the tables that list every permutation do."""
    return np.array(list(permutations(range(1, n_items + 1))))


def _from_orderings(items: list[str], rows: np.ndarray, counts: list[int]) -> Rankings:
    return Rankings.from_orderings(np.array(items)[rows - 1], items, counts)


def _words() -> Rankings:
    """Fligner and Verducci (1986), Table 1, which gives 5 to the word closest to "idea"."""
    rows, counts = _parse(
        "13452:1 14235:1 32541:2 41253:1 41532:5 42351:2 43521:1 51243:5 "
        "51324:2 51342:18 51423:6 51432:33 52341:8 52413:1 52431:12"
    )
    items = ["thought", "play", "theory", "dream", "attention"]
    return Rankings.from_ranks(6 - rows, items, counts)


def _football() -> Rankings:
    """Biernacki and Jacques (2013), Table 6: by World Cups won, fewest first."""
    table = "1243:20 1423:12 2413:2 3142:2 3421:2 3214:1 4213:1"
    return _from_orderings(["France", "Germany", "Brasil", "Italy"], *_parse(table))


def _cinema() -> Rankings:
    """Biernacki and Jacques (2013), Table 6: by release, oldest first."""
    table = (
        "4321:10 4231:9 3241:4 3421:3 1324:2 1342:2 2314:2 "
        "3142:2 1234:1 2341:1 2431:1 3214:1 4123:1 4312:1"
    )
    items = ["Inglourious Basterds", "Pulp Fiction", "Reservoir Dogs", "Jackie Brown"]
    return _from_orderings(items, *_parse(table))


def _sutton() -> Rankings:
    """Sutton (1976), in Alvo and Xu (2017), Table 15."""
    white, black = [0, 0, 1, 0, 7, 6], [1, 1, 0, 5, 0, 6]
    rows = np.vstack([_all_rows(3), _all_rows(3)])
    ballots = ballots_from_ranks(rows, ["male", "female", "both"], white + black)
    groups = pd.DataFrame({"group": ["white"] * 6 + ["black"] * 6})
    return Rankings(replace(ballots, covariates=groups))


def _song() -> Rankings:
    """Critchlow, Fligner and Verducci (1991), in Alvo and Xu (2017), Table 4."""
    rows, counts = _parse(
        "32145:19 23145:10 13245:9 42135:8 12345:7 31245:6 32154:6 "
        "52134:5 21345:4 24135:3 41235:2 43125:2 52143:2"
    )
    return Rankings.from_ranks(rows, ["score", "instrument", "solo", "benediction", "suit"], counts)


def _cars3() -> Rankings:
    """Dansie (1988), Table 3.1."""
    counts = [135, 98, 152, 139, 126, 150]
    return _from_orderings(["car 1", "car 2", "car 3"], _all_rows(3), counts)


def _cars4() -> Rankings:
    """Dansie (1988), Table 6.3."""
    counts = [37, 36, 41, 44, 41, 49, 31, 26, 40, 33, 33, 35]
    counts += [38, 38, 25, 22, 33, 25, 39, 23, 26, 34, 30, 21]
    return _from_orderings(["car 1", "car 2", "car 3", "car 4"], _all_rows(4), counts)


def _council() -> Rankings:
    """Brook and Upton's data, in Dansie (1988), Table 6.1; a, b, c is the order on the ballot."""
    return _from_orderings(["a", "b", "c"], _all_rows(3), [232, 136, 174, 151, 114, 141])


def _spray_low() -> RankedSetSample:
    """Nikolov (2020), Table 4.3."""
    return RankedSetSample(
        [
            [0.3, 2.8, 24.4, 5.7, 14.3],
            [3.9, 11.9, 12.6, 10.5, 56.5],
            [3.4, 11.8, 13.0, 21.8, 29.6],
            [5.1, 10.4, 19.3, 21.0, 15.0],
            [3.2, 14.1, 13.0, 25.0, 22.9],
        ]
    )


def _spray_high() -> RankedSetSample:
    """Nikolov (2020), Table 4.5."""
    return RankedSetSample(
        [
            [4.2, 8.9, 19.9, 26.9, 39.5],
            [4.4, 8.3, 22.7, 17.7, 74.4],
            [4.4, 17.1, 6.7, 19.2, 33.6],
            [0.9, 1.7, 21.7, 43.8, 54.4],
            [7.1, 13.2, 31.0, 34.3, 37.9],
        ]
    )


PUBLISHED: dict[str, Callable[[], Rankings | RankedSetSample]] = {
    "words": _words,
    "football": _football,
    "cinema": _cinema,
    "sutton": _sutton,
    "song": _song,
    "cars3": _cars3,
    "cars4": _cars4,
    "council": _council,
    "spray_low": _spray_low,
    "spray_high": _spray_high,
}
