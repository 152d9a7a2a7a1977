"""Finding a data set by its name."""

import difflib

from bayesrank.data.ranked_set_sample import RankedSetSample
from bayesrank.data.rankings import Rankings
from bayesrank.datasets._public import PUBLIC, read_public
from bayesrank.datasets._published import PUBLISHED
from bayesrank.errors import DataError


def names() -> tuple[str, ...]:
    """The names that :func:`load` knows, then those that :func:`fetch` knows."""
    return (*PUBLISHED, *PUBLIC)


def load(name: str) -> Rankings | RankedSetSample:
    """A table from the literature, shipped with the package.

    ``words``, ``football``, ``cinema``, ``sutton``, ``song``, ``cars3``, ``cars4`` and ``council``
    are Rankings; ``spray_low`` and ``spray_high`` are ranked-set samples.
    """
    _check_known(name)
    if name not in PUBLISHED:
        raise DataError(f"{name!r} does not ship with bayesrank. Use datasets.fetch({name!r}).")
    return PUBLISHED[name]()


def fetch(name: str) -> Rankings:
    """A public data set, downloaded once from a pinned commit and checked by sha256.

    The names are ``apa``, ``apa_all``, ``dots``, ``agh``, ``meath``, ``dublin_west``, ``potato``,
    ``sports``, ``gaming``, ``occupations``, ``nascar`` and ``beaches``. The folder named by
    ``BAYESRANK_DATA`` is searched first, then the cache.
    """
    _check_known(name)
    if name not in PUBLIC:
        raise DataError(f"{name!r} ships with bayesrank. Use datasets.load({name!r}).")
    return read_public(PUBLIC[name])


def get(name: str) -> Rankings | RankedSetSample:
    """:func:`load` or :func:`fetch`, whichever knows the name."""
    return load(name) if name in PUBLISHED else fetch(name)


def _check_known(name: str) -> None:
    if name not in names():
        close = difflib.get_close_matches(str(name).casefold(), names(), n=1)
        hint = f" Did you mean {close[0]!r}?" if close else ""
        raise DataError(f"There is no data set {name!r}.{hint} Choose from {', '.join(names())}.")
