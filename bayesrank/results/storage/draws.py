"""ArviZ's groups, as netCDF can hold them, and a record of whatever that changes."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesrank.results.storage.values import Shelf
from bayesrank.rows.safe_text import printable

type Record = dict[str, Any]

_NOT_IN_NETCDF = re.compile(r"[\x00\ud800-\udfff]")


def encode_draws(idata: xr.DataTree, shelf: Shelf) -> tuple[xr.DataTree, Record]:
    """A tree to write, and for each group its exact attributes and any values that are not exact
    in that tree. ``idata`` itself is left alone."""
    groups, records = {}, {}
    for node in idata.subtree:
        group, variables = node.to_dataset(inherit=False), {}
        exact: dict = {}
        for name, variable in group.variables.items():
            values, record = variable.values, {}
            if variable.attrs:
                record["attrs"] = shelf.encode(variable.attrs)
            if not _is_native(values):
                record["values"] = shelf.encode_array(values)
                values = values if values.dtype.kind in "Mm" else _as_text(values)
            variables[name] = xr.Variable(variable.dims, values, _native_attrs(variable.attrs))
            exact |= {name: record} if record else {}
        path = node.relative_to(idata)
        groups[path] = _like(group, variables, _native_attrs(group.attrs))
        records[path] = {"attrs": shelf.encode(group.attrs), "variables": exact}
    return xr.DataTree.from_dict(groups), records


def decode_draws(tree: xr.DataTree, records: Record, shelf: Shelf) -> xr.DataTree:
    groups = {}
    for node in tree.subtree:
        path, group, variables = node.relative_to(tree), node.to_dataset(inherit=False), {}
        for name, variable in group.variables.items():
            record = records[path]["variables"].get(name, {})
            values = shelf.decode_array(record["values"]) if "values" in record else variable.values
            variables[name] = xr.Variable(variable.dims, values, shelf.decode(record.get("attrs")))
        groups[path] = _like(group, variables, shelf.decode(records[path]["attrs"]))
    return xr.DataTree.from_dict(groups)


def _like(group: xr.Dataset, variables: dict, attrs: dict) -> xr.Dataset:
    return xr.Dataset(
        {name: variables[name] for name in group.data_vars},
        {name: variables[name] for name in group.coords},
        attrs,
    )


def _is_native(values: np.ndarray) -> bool:
    if values.dtype.kind in "OUT":
        return all(isinstance(x, str) and x == _text(x) for x in values.ravel().tolist())
    return values.dtype.kind in "biu" or values.dtype in (np.float32, np.float64)


def _as_text(values: np.ndarray) -> np.ndarray:
    texts = ["" if pd.isna(x) is True else _text(x) for x in values.ravel().tolist()]
    return np.array(texts, object).reshape(values.shape)


def _native_attrs(attrs: Mapping) -> dict[str, Any]:
    return {_text(name): _native_attr(value) for name, value in attrs.items()}


def _native_attr(value: Any) -> Any:
    if isinstance(value, list | tuple) and all(isinstance(x, str) for x in value):
        return [_text(x) for x in value]
    if isinstance(value, int | float | np.number) and np.asarray(value).dtype.kind in "iuf":
        return value
    return _text(value)


def _text(value: Any) -> str:
    return _NOT_IN_NETCDF.sub(lambda match: printable(match[0]), str(value))
