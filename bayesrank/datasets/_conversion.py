"""Rankings from the R files of the public data sets, and from their two long CSV tables."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesrank.data.rankings import Rankings
from bayesrank.rows.orderings import ballots_from_orderings
from bayesrank.rows.rank_tables import ballots_from_ranks

_OCCUPATIONS = (
    "faculty member",
    "business owner",
    "applied scientist",
    "operations researcher",
    "industrial engineer",
    "manager",
    "mechanical engineer",
    "supervisor",
    "technician",
    "foreman",
)


def rank_matrix(path: Path) -> Rankings:
    """A matrix of ranks with named columns."""
    return Rankings.from_ranks(_r_object(path).to_pandas())


def apa_all(path: Path) -> Rankings:
    return _apa(path, min_length=1)


def apa_complete(path: Path) -> Rankings:
    return _apa(path, min_length=5)


def occupations(path: Path) -> Rankings:
    orderings = np.asarray(_r_object(path), dtype=int)
    return Rankings.from_orderings(np.array(_OCCUPATIONS)[orderings - 1], _OCCUPATIONS)


def gaming(path: Path) -> Rankings:
    frame = _r_object(path)
    ranks = frame.filter(regex=r"^ch\.").rename(columns=lambda name: name.removeprefix("ch."))
    covariates = pd.DataFrame(
        {
            str(name).replace(".", "_"): frame[name].to_numpy(float if name == "hours" else int)
            for name in frame
            if not name.startswith("ch.")
        }
    )
    return Rankings(replace(ballots_from_ranks(ranks), covariates=covariates))


def nascar(path: Path) -> Rankings:
    import rdata

    # The drivers' names are an attribute of the matrix, which the conversion drops.
    parsed = rdata.parser.parse_file(path)
    drivers = rdata.conversion.convert(parsed.object.value[0].attributes)["drivers"]
    return _races(drivers[np.asarray(_r_object(path), dtype=int) - 1])


def nascar_csv(path: Path) -> Rankings:
    frame = pd.read_csv(path)
    return _races(frame.pivot(index="race", columns="position", values="driver").to_numpy())


def beaches(path: Path) -> Rankings:
    frame = _r_object(path)
    return _pairs(frame[["assessor", "top_item", "bottom_item"]].to_numpy(int))


def beaches_csv(path: Path) -> Rankings:
    return _pairs(pd.read_csv(path)[["assessor", "winner", "loser"]].to_numpy(int))


def _r_object(path: Path) -> Any:
    import rdata

    with warnings.catch_warnings():
        # R classes such as tibbles fall back to their plain data, which is all that is needed.
        warnings.filterwarnings("ignore", message="Missing constructor|Unknown encoding")
        (value,) = rdata.read_rda(path).values()
    return value


def _apa(path: Path, min_length: int) -> Rankings:
    orderings = np.asarray(_r_object(path), dtype=int)
    orderings = orderings[(orderings > 0).sum(axis=1) >= min_length]
    ranks = np.zeros_like(orderings)
    ballot, position = np.nonzero(orderings)
    ranks[ballot, orderings[ballot, position] - 1] = position + 1
    rows, counts = np.unique(ranks, axis=0, return_counts=True)
    return Rankings.from_ranks(np.where(rows > 0, rows, np.nan), list("ABCDE"), counts, "last")


def _races(finishers: np.ndarray) -> Rankings:
    # Hunter (2004) leaves out the drivers who only ever finish last, so they come at the end.
    beat_someone = set(finishers[:, :-1].flat)
    drivers = sorted(set(finishers.flat), key=lambda name: (name not in beat_someone, name))
    return Rankings.from_orderings(finishers, drivers, unranked="unseen")


def _pairs(choices: np.ndarray) -> Rankings:
    ballots = ballots_from_orderings(choices[:, 1:], unranked="unseen")
    return Rankings(replace(ballots, covariates=pd.DataFrame({"assessor": choices[:, 0]})))
