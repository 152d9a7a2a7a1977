"""The distribution of one judge's row, before it is observed or mixed with others."""

from typing import Any

from pytensor.tensor import TensorVariable

from bayesrank.data.rankings import Rankings
from bayesrank.results.posterior import OBSERVED_NAME

OBSERVED_DIMS = ("judge", "item")


class Judge:
    def __init__(self, kind: Any, *args: Any, **kwargs: Any) -> None:
        self._kind, self._args, self._kwargs = kind, args, kwargs

    def dist(self) -> TensorVariable:
        return self._kind.dist(*self._args, **self._kwargs)

    def observe(self, data: Rankings) -> None:
        self._kind(OBSERVED_NAME, *self._args, **self._kwargs, observed=data, dims=OBSERVED_DIMS)
