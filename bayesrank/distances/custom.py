"""A distance that the user writes in Python."""

import math
import pickle
import secrets
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import Any

import cloudpickle
import numpy as np
from scipy.special import logsumexp

from bayesrank.distances import lookup
from bayesrank.distances.definition import MOST_ITEMS_ENUMERATED, Definition
from bayesrank.distances.enumeration import all_rankings
from bayesrank.errors import MissingCodeError
from bayesrank.kernels.compiled import Floats, Ints, as_floats
from bayesrank.progress import progress, tracked

_MOST_ITEMS_WITH_COSTS = 16
_SIZES_TRIED, _MOST_ITEMS_TRIED = range(3, 7), 200
_FIRST_PROBES, _MOST_PROBES, _PROBES_KEPT = 60, 3000, 100
_ROUNDING = 1e-9
_RANKINGS_PER_BLOCK = 5000


class NotADistanceError(ValueError):
    """The function ran, and what it gave is wrong."""


class Distance(Definition):
    """Your own distance between rankings. It serves wherever the name of a distance does.

    The function is called once on each ranking of up to 9 items, and all results are then exact.
    From 10 to 20 items the normalizer is a Monte Carlo estimate, which a fit reports.

    Parameters
    ----------
    name : str
        For tables, figures and saved files. :func:`load` looks for a distance of this name that
        gives the same values, among those that you have made.
    between : callable
        ``between(ranks, center)`` takes two integer arrays that hold the rank of each item, with 1
        for the best. It returns a finite number, which is 0 if the two are the same and never
        negative. Listing the items in another order must not change it. It need not be symmetric.
    cost : callable, optional
        ``cost(rank, center_rank, n_items)`` is what one item adds, if the distance is such a sum.
        Fits are then faster, the normalizer is exact to 16 items, and draws and marginals to 20.
    log_normalizer : callable, optional
        ``log_normalizer(theta, n_items)`` is the logarithm of the sum of ``exp(-theta * d)`` over
        all rankings, for either sign of ``theta``. It lifts the limit on the number of items.

    Raises
    ------
    ValueError
        If a trial shows that ``between`` is not such a function, or that an optional part
        disagrees with it. The trials are repeated for each number of items that you use.

    Examples
    --------
    >>> def top_heavy(ranks, center):
    ...     return np.sum(np.abs(ranks - center) / center)
    >>> mine = Distance("top-heavy", between=top_heavy)
    >>> import bayesrank as br
    >>> float(br.distance([2, 1, 3], [1, 2, 3], mine))
    1.5
    """

    how_to_reach_further = "With log_normalizer=, a br.Distance takes any number of items. "

    def __init__(
        self,
        name: str,
        between: Callable[[Ints, Ints], float],
        *,
        cost: Callable[[int, int, int], float] | None = None,
        log_normalizer: Callable[[float, int], float] | None = None,
    ) -> None:
        if not isinstance(name, str) or not name.strip():
            raise TypeError(f'A name comes first, as in br.Distance("mine", f); not {name!r}.')
        optional = [part for part in (cost, log_normalizer) if part is not None]
        if not all(map(callable, [between, *optional])):
            raise TypeError(
                "between, cost and log_normalizer are functions. See help(br.Distance)."
            )
        # Neither a name nor a few values tell two functions apart, so the code is random.
        code = lookup.FIRST_CUSTOM_CODE + 2 * secrets.randbits(50) + (cost is not None)
        self._set_up(code, name, between, cost, log_normalizer)
        self._try_out()
        lookup.BY_CODE[code] = self

    def _set_up(self, code: int, name: str, between: Any, cost: Any, log_normalizer: Any) -> None:
        limit = MOST_ITEMS_ENUMERATED if cost is None else _MOST_ITEMS_WITH_COSTS
        super().__init__(name, exact_limit=limit, closed_form=log_normalizer, code=code)
        self._between, self._cost = between, cost
        # By the number of items: the length of every relative ranking, or else of the probes.
        self._lengths: dict[int, Floats] = {}
        self._costs: dict[int, Floats] = {}
        self._checked: set[int] = set()
        self._calls: Counter[int] = Counter()

    def __repr__(self) -> str:
        return f"Distance({self.name!r})"

    def __reduce__(self) -> tuple:
        """The functions go by value, so that a lambda can reach another process."""
        functions = cloudpickle.dumps((self._between, self._cost, self.closed_form))
        return _unpickle, (self.code, self.name, functions, dict(self._lengths), dict(self._costs))

    def __deepcopy__(self, memo: dict) -> "Distance":
        return self

    @property
    def has_item_costs(self) -> bool:
        return self._cost is not None

    def item_costs(self, n_items: int) -> Floats:
        self.prepare(n_items)
        return self._costs[n_items]

    def unit(self, n_items: int) -> float:
        lengths = self._lengths_of(n_items)
        return float(lengths[lengths > _ROUNDING * lengths.max()].min()) if lengths.any() else 1.0

    def span(self, n_items: int) -> float:
        return float(self._lengths_of(n_items).max()) or 1.0

    def prepare(self, n_items: int) -> None:
        lengths = self._lengths_of(n_items)
        if n_items > 1 and not lengths.any():
            raise NotADistanceError(f"The {self} distance is always 0 for {n_items} items.")
        if self._is_tabulated(n_items):
            self._publish(n_items)
        elif not np.allclose(self._from_identity(_kept_probes(n_items)), lengths, _ROUNDING, 0):
            raise NotADistanceError(
                f"The function of the {self} distance no longer gives the values that it first "
                "gave. Restore what it depends on, or make a new br.Distance and fit again."
            )

    def measure(self, places: Ints) -> float:
        """For compiled code, when it finds no table."""
        n_items = len(places)
        self._calls[n_items] += 1
        is_due = 20 * self._calls[n_items] > math.factorial(min(n_items, MOST_ITEMS_ENUMERATED))
        if self._is_tabulated(n_items) and (is_due or n_items in self._lengths):
            self._publish(n_items)
            return lookup.custom_length(self.code, places.copy())
        self._check_once(n_items)
        return self._value(places + 1, np.arange(1, n_items + 1))

    def _is_tabulated(self, n_items: int) -> bool:
        return n_items <= MOST_ITEMS_ENUMERATED or self.has_item_costs

    def _publish(self, n_items: int) -> None:
        table = self._lengths_of(n_items)
        if n_items > MOST_ITEMS_ENUMERATED:
            table = self._costs[n_items]
        lookup.publish(self.code, n_items, table)

    def _value(self, ranks: Ints, center: Ints) -> float:
        try:
            given = self._between(ranks.copy(), center.copy())
        except Exception as error:
            error.add_note(f"In the {self} distance, {_call(ranks, center)}.")
            raise
        is_number = isinstance(given, float | int) or (
            np.ndim(given) == 0 and hasattr(given, "__float__") and not isinstance(given, str)
        )
        if not (is_number and -1e-12 <= given < math.inf):
            raise NotADistanceError(
                f"The {self} distance must be one finite number that is not negative, but "
                f"{_call(ranks, center)} is {given!r}."
            )
        return max(float(given), 0.0)

    def _from_identity(self, rankings: Ints) -> Floats:
        identity = np.arange(1, rankings.shape[1] + 1)
        return np.array([self._value(ranks, identity) for ranks in rankings])

    def _lengths_of(self, n_items: int) -> Floats:
        """Read once, so that a fit stays as it is if what the function depends on is changed."""
        if n_items not in self._lengths:
            self._check_once(n_items)
            is_enumerated = n_items <= MOST_ITEMS_ENUMERATED
            rankings = all_rankings(n_items) if is_enumerated else _kept_probes(n_items)
            starts = range(0, len(rankings), _RANKINGS_PER_BLOCK)
            with progress(f"Measuring the {self} distance"):
                lengths = np.concatenate(
                    [
                        self._from_identity(rankings[start : start + _RANKINGS_PER_BLOCK])
                        for start in tracked(starts, f"Measuring {len(rankings):,} rankings")
                    ]
                )
            if self.has_item_costs:
                self._costs[n_items] = self._checked_costs(rankings, lengths)
            self._lengths[n_items] = lengths
        return self._lengths[n_items]

    def _try_out(self) -> None:
        """A function may be written for one number of items only, and fail on the others."""
        errors: list[Exception] = []
        served: list[int] = []
        for n_items in range(_SIZES_TRIED.start, _MOST_ITEMS_TRIED + 1):
            if served and n_items not in _SIZES_TRIED:
                break
            try:
                self._check(n_items, _FIRST_PROBES)
                served.append(n_items)
            except NotADistanceError:
                raise
            except Exception as error:
                errors.append(error)
        if not served:
            raise errors[0]
        if self.closed_form and served[0] in _SIZES_TRIED:
            for n_items in served:
                self._check_normalizer(n_items)

    def _check_once(self, n_items: int) -> None:
        if n_items not in self._checked:
            self._check(n_items, int(np.clip(2e5 / n_items**2, 8, _MOST_PROBES)))
            self._checked.add(n_items)

    def _check(self, n_items: int, count: int) -> None:
        """Compare the distance from the identity with the same pair under other names."""
        relative, identity = _probes(n_items, count), np.arange(1, n_items + 1)
        lengths = self._from_identity(relative)
        tolerance, rng = _ROUNDING * lengths.max(), np.random.default_rng(0)
        for ranks, length in zip(relative, lengths, strict=True):
            order = rng.permutation(n_items)
            center = identity[order]
            if (own := self._value(center, center)) > tolerance or lengths[0] > tolerance:
                at, own = (center, own) if own > tolerance else (identity, lengths[0])
                raise NotADistanceError(
                    f"The {self} distance must be 0 from a ranking to itself, but {_call(at, at)} "
                    f"is {own:.10g}."
                )
            if abs((renamed := self._value(ranks[order], center)) - length) > tolerance:
                raise NotADistanceError(
                    f"The {self} distance changes when the items are renamed: "
                    f"{_call(ranks, identity)} is {length:.10g}, but with the same items listed in "
                    f"another order, {_call(ranks[order], center)} is {renamed:.10g}. A distance "
                    "must be right-invariant: it may weigh ranks, but not particular items. Its "
                    "arguments hold the rank of each item, and are not orderings."
                )
        if self.has_item_costs:
            self._checked_costs(relative, lengths)

    def _checked_costs(self, rankings: Ints, lengths: Floats) -> Floats:
        n_items, cost = rankings.shape[1], self._cost
        ranks = range(1, n_items + 1)
        costs = as_floats([[cost(rank, home, n_items) for rank in ranks] for home in ranks])
        sums = costs[np.arange(n_items), rankings - 1].sum(axis=1)
        is_wrong = ~(np.abs(sums - lengths) <= _ROUNDING * lengths.max())
        if is_wrong.any() or not np.isfinite(costs).all():
            at = is_wrong.argmax()
            raise NotADistanceError(
                f"The costs of the {self} distance must be finite, and add up to it. They give "
                f"{sums[at]:.10g} where {_call(rankings[at], np.array(ranks))} is "
                f"{lengths[at]:.10g}. Mend cost(rank, center_rank, n_items), or leave it out."
            )
        return costs

    def _check_normalizer(self, n_items: int) -> None:
        lengths = self._from_identity(all_rankings(n_items))
        for theta in np.array([0.5, 4, -2]) / (lengths.max() or 1.0):
            given = self.closed_form(theta, n_items)  # type: ignore[misc]
            if not abs(given - (summed := logsumexp(-theta * lengths))) < 1e-8:
                raise NotADistanceError(
                    f"log_normalizer({theta:.10g}, {n_items}) is {given:.10g}, but summing the "
                    f"{self} distance over all rankings gives {summed:.10g}. Mend it, or leave it "
                    "out."
                )

    def _fingerprint(self, n_items: int) -> list[float]:
        """Two sums of its values. A hash would tell one machine's rounding from another's."""
        lengths = self._lengths_of(n_items)
        weights = np.random.RandomState(0).standard_normal(len(lengths))
        return [float(np.linalg.norm(lengths)), float(weights @ lengths)]


def describe(distance: Distance) -> dict[str, Any]:
    """What a file says of a distance: plain JSON, with a fingerprint for each size in use."""
    sizes = sorted(distance._lengths)
    fingerprints = [[n_items, *distance._fingerprint(n_items)] for n_items in sizes]
    return {"name": distance.name, "code": distance.code, "fingerprints": fingerprints}


def find(record: dict[str, Any]) -> Distance:
    """The distance that was described: the same object, or else the newest with its values."""
    name, made = record["name"], reversed(list(lookup.BY_CODE.values()))
    namesakes = [x for x in made if isinstance(x, Distance) and x.name == name]
    for candidate in sorted(namesakes, key=lambda x: x.code != record["code"]):
        with suppress(Exception):  # Another function may not even take so many items.
            if all(
                np.allclose(candidate._fingerprint(n_items), values, 0, _ROUNDING * values[0])
                for n_items, *values in record["fingerprints"]
            ):
                return candidate
    cause = "none of that name has been made here"
    if namesakes:
        cause = "the one of that name here is a different function: it gives other values"
    raise MissingCodeError(
        f"This fit was made with your own distance {name!r}, and {cause}. A file holds no code, so "
        f"run br.Distance({name!r}, between=...) with the original function, or import the module "
        "that does, and load it again."
    )


def _unpickle(code: int, name: str, functions: bytes, lengths: dict, costs: dict) -> Distance:
    if code not in lookup.BY_CODE:
        distance = Distance.__new__(Distance)
        distance._set_up(code, name, *pickle.loads(functions))
        lookup.BY_CODE.setdefault(code, distance)
    distance = lookup.BY_CODE[code]
    distance._costs, distance._lengths = costs | distance._costs, lengths | distance._lengths
    distance._checked.update(lengths)
    return distance


def _call(ranks: Ints, center: Ints) -> str:
    return f"between({ranks.tolist()}, {center.tolist()})"


def _probes(n_items: int, count: int) -> Ints:
    """The identity, its reverse, and then by turns an exchange and a shuffle. Saved fits depend on
    these, so they come from the generator that NumPy has frozen."""
    rng, rankings = np.random.RandomState(0), np.tile(np.arange(1, n_items + 1), (count, 1))
    rankings[1] = rankings[0, ::-1]
    for at in range(2, count):
        gap, first = divmod(at // 2 - 1, n_items)
        if at % 2 or gap >= n_items - 1:
            rng.shuffle(rankings[at])
        else:
            pair = [first, (first + gap + 1) % n_items]
            rankings[at, pair] = rankings[at, pair[::-1]]
    return rankings


@lru_cache(maxsize=4)
def _kept_probes(n_items: int) -> Ints:
    return _probes(n_items, max(_PROBES_KEPT, 2 * n_items + 2))
