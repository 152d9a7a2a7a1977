"""Likelihoods as JSON, so that a posterior can say which one it belongs to."""

import importlib
import json
from collections.abc import Iterator
from typing import Any

from bayesrank.kernels.likelihood import Likelihood

# The likelihoods lie above this layer, and make themselves known by being imported.
_BUILT_IN = "bayesrank.likelihoods.catalog"


def to_json(likelihood: Likelihood) -> str:
    return json.dumps(likelihood, default=lambda x: {"name": x.name, **x.to_record()})


def from_json(text: str) -> Likelihood:
    importlib.import_module(_BUILT_IN)
    return json.loads(text, object_hook=_likelihood)


def subclasses(kind: Any) -> Iterator[Any]:
    """All that the process has defined. Of two alike, as in a notebook, the newer comes first."""
    for child in reversed(kind.__subclasses__()):
        yield from subclasses(child)
        yield child


def as_tuples(value: Any) -> Any:
    """JSON has only lists."""
    return tuple(map(as_tuples, value)) if isinstance(value, list) else value


def _likelihood(entries: dict[str, Any]) -> Likelihood:
    name = entries.pop("name")
    if name == "custom":  # This one alone needs PyMC.
        importlib.import_module("bayesrank.distributions.custom")
    for kind in subclasses(Likelihood):
        if vars(kind).get("name") == name:
            return kind.from_record({key: as_tuples(value) for key, value in entries.items()})
    raise ValueError(f"This release of bayesrank has no {name!r} likelihood. Upgrade it.")
