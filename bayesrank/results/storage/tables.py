"""pandas tables, with their dtypes, categories and missing values."""

from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionDtype
from pandas.api.types import pandas_dtype

if TYPE_CHECKING:
    from bayesrank.results.storage.values import Shelf

type Record = dict[str, Any]

_MASKED = (pd.arrays.IntegerArray, pd.arrays.FloatingArray, pd.arrays.BooleanArray)


def encode_frame(frame: pd.DataFrame, shelf: "Shelf") -> Record:
    return {
        "index": encode_index(frame.index, shelf),
        "labels": encode_index(frame.columns, shelf),
        "columns": [_encode_column(column, shelf) for _, column in frame.items()],
    }


def decode_frame(record: Record, shelf: "Shelf") -> pd.DataFrame:
    index = decode_index(record["index"], shelf)
    columns = {at: _decode_column(x, shelf) for at, x in enumerate(record["columns"])}
    frame = pd.DataFrame(columns, index=pd.RangeIndex(len(index)))
    return frame.set_axis(index).set_axis(decode_index(record["labels"], shelf), axis=1)


def encode_series(series: pd.Series, shelf: "Shelf") -> Record:
    return {
        "index": encode_index(series.index, shelf),
        "name": shelf.encode(series.name),
        "column": _encode_column(series, shelf),
    }


def decode_series(record: Record, shelf: "Shelf") -> pd.Series:
    series = _decode_column(record["column"], shelf).set_axis(decode_index(record["index"], shelf))
    series.name = shelf.decode(record["name"])
    return series


def encode_index(index: pd.Index, shelf: "Shelf") -> Record:
    record = {"names": shelf.encode(list(index.names))}
    if isinstance(index, pd.RangeIndex):
        return record | {"range": [index.start, index.stop, index.step]}
    levels = map(index.get_level_values, range(index.nlevels))
    return record | {"levels": [_encode_column(level, shelf) for level in levels]}


def decode_index(record: Record, shelf: "Shelf") -> pd.Index:
    names = shelf.decode(record["names"])
    if "range" in record:
        return pd.RangeIndex(*record["range"], name=names[0])
    levels = [_decode_column(level, shelf) for level in record["levels"]]
    if len(levels) > 1:
        return pd.MultiIndex.from_arrays(levels, names=names)
    return pd.Index(levels[0], dtype=levels[0].dtype, name=names[0], tupleize_cols=False)


def _encode_column(column: pd.Series | pd.Index, shelf: "Shelf") -> Record:
    dtype, values = column.dtype, column.array
    if isinstance(dtype, np.dtype):
        return {"kind": "numpy", "values": shelf.encode_array(column.to_numpy())}
    if isinstance(dtype, pd.CategoricalDtype):
        return {
            "kind": "categorical",
            "values": shelf.encode_array(values.codes),
            "categories": encode_index(dtype.categories, shelf),
            "ordered": bool(dtype.ordered),
        }
    if isinstance(dtype, pd.DatetimeTZDtype):
        utc = values.tz_convert(None).to_numpy()
        return {"kind": "zoned", "values": shelf.encode_array(utc), "zone": shelf.encode(dtype.tz)}
    if isinstance(values, _MASKED):
        return {
            "kind": "masked",
            "values": shelf.encode_array(values.to_numpy(dtype.numpy_dtype, na_value=0)),
            "missing": shelf.encode_array(values.isna()),
        }
    objects = np.fromiter(values.astype(object), object, len(values))
    record = {"kind": "extension", "values": shelf.encode_array(objects), "dtype": _name(dtype)}
    if not isinstance(dtype, pd.StringDtype) and _as_extension(objects, record).dtype != dtype:
        shelf.losses.append(f"a column of the dtype {dtype} is stored as plain objects.")
    return record


def _decode_column(record: Record, shelf: "Shelf") -> pd.Series:
    values = shelf.decode_array(record["values"])
    match record["kind"]:
        case "numpy":
            return pd.Series(values, dtype=values.dtype)
        case "categorical":
            categories = decode_index(record["categories"], shelf)
            return pd.Series(pd.Categorical.from_codes(values, categories, record["ordered"]))
        case "zoned":
            return (
                pd.Series(values).dt.tz_localize("UTC").dt.tz_convert(shelf.decode(record["zone"]))
            )
        case "masked":
            masked = _MASKED[{"i": 0, "u": 0, "f": 1, "b": 2}[values.dtype.kind]]
            return pd.Series(masked(values, shelf.decode_array(record["missing"])))
        case "extension":
            return _as_extension(values, record)
    raise ValueError(f"a column of the kind {record['kind']!r}")


def _name(dtype: ExtensionDtype) -> str:
    """The name from which pandas makes this dtype. Three kinds of text print alike."""
    if isinstance(dtype, pd.StringDtype):
        return f"string[{dtype.storage}]" if dtype.na_value is pd.NA else "str"
    return "utf8[pyarrow]" if str(dtype) == "string[pyarrow]" else str(dtype)


def _as_extension(objects: np.ndarray, record: Record) -> pd.Series:
    """Plain objects where this pandas has no such dtype, as when PyArrow is missing."""
    with suppress(ImportError, TypeError, ValueError, NotImplementedError):
        if isinstance(dtype := pandas_dtype(record["dtype"]), ExtensionDtype):
            return pd.Series(pd.array(objects, dtype=dtype))
    return pd.Series(objects, dtype=object)
