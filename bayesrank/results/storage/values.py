"""Values as JSON that names their types, with long arrays beside it. Decoding runs no code."""

import datetime as dt
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from bayesrank.distances import custom
from bayesrank.results.storage import tables

_MOST_INLINE_ENTRIES = 32
_NETCDF_TYPES = {f"{kind}{size}" for kind in "iu" for size in (1, 2, 4, 8)} | {"f4", "f8"}
_PLAIN_KINDS = "biufcMm"


@dataclass
class Shelf:
    """A value other than None, a bool, number, string or list is encoded as ``{type: content}``."""

    arrays: dict[str, np.ndarray] = field(default_factory=dict)
    losses: list[str] = field(default_factory=list)
    """What could not be stored exactly, as the ends of sentences."""

    def encode(self, value: Any) -> Any:
        if isinstance(value, np.generic) and value.dtype.kind in _PLAIN_KINDS:
            return {"scalar": self.encode_array(np.asarray(value))}
        if value is None or isinstance(value, bool | int | str):
            return value
        if isinstance(value, float):
            return value if math.isfinite(value) else {"float": repr(value)}
        if isinstance(value, list):
            return [self.encode(x) for x in value]
        if value is pd.NA or value is pd.NaT:
            return {"missing": str(value)}
        for name, (kind, encode, _) in _TYPES.items():
            if isinstance(value, kind):
                return {name: encode(value, self)}
        self.losses.append(f"values of the type {type(value).__name__} are stored as their text.")
        return str(value)

    def decode(self, record: Any) -> Any:
        if isinstance(record, list):
            return [self.decode(x) for x in record]
        if not isinstance(record, dict):
            return record
        [(name, content)] = record.items()
        if name == "scalar":
            return self.decode_array(content)[()]
        if name == "float":
            return float(content)
        if name == "missing":
            return {"<NA>": pd.NA, "NaT": pd.NaT}[content]
        return _TYPES[name][2](content, self)

    def encode_array(self, array: np.ndarray, name: str | None = None) -> dict[str, Any]:
        """A named array is always a netCDF variable, unless it is empty."""
        record: dict[str, Any] = {"shape": list(array.shape)}
        if array.dtype.kind not in _PLAIN_KINDS:
            distinct, codes = self._distinct(array.ravel().tolist())
            kind = "text" if array.dtype.kind == "U" else "object"
            return record | {"dtype": kind, "distinct": distinct, "codes": self.encode_array(codes)}
        dtype = array.dtype.newbyteorder("<")
        flat = np.ascontiguousarray(array, dtype).ravel().view(_stored_type(dtype))
        record["dtype"] = dtype.str
        if flat.size <= (0 if name else _MOST_INLINE_ENTRIES):
            return record | {"values": self.encode(flat.tolist())}
        name = name or f"array_{len(self.arrays)}"
        self.arrays[name] = flat
        return record | {"variable": name}

    def decode_array(self, record: dict[str, Any]) -> np.ndarray:
        if record["dtype"] in ("text", "object"):
            distinct = np.fromiter(map(self.decode, record["distinct"]), object)
            array = distinct[self.decode_array(record["codes"])].reshape(record["shape"])
            return array.astype(str) if record["dtype"] == "text" else array
        dtype = np.dtype(record["dtype"])
        if dtype.kind not in _PLAIN_KINDS:
            raise ValueError(f"an array of the type {dtype}")
        is_inline = "values" in record
        flat = self.decode(record["values"]) if is_inline else self.arrays[record["variable"]]
        return np.asarray(flat, _stored_type(dtype)).view(dtype).reshape(record["shape"])

    def _distinct(self, values: list) -> tuple[list, np.ndarray]:
        """Equal values of different types, such as 1, 1.0 and True, stay apart."""
        places: dict[Any, int] = {}
        distinct: list = []
        codes = []
        for value in values:
            record = self.encode(value)
            key = record if isinstance(record, str) else (repr(record),)
            if key not in places:
                places[key] = len(distinct)
                distinct.append(record)
            codes.append(places[key])
        return distinct, np.array(codes, np.int64)


def _stored_type(dtype: np.dtype) -> np.dtype:
    """netCDF has no bools, times or complex numbers: they are stored as the integers they hold."""
    if dtype.str[1:] in _NETCDF_TYPES:
        return dtype
    return np.dtype("<i8" if dtype.kind in "Mm" else "u1")


def _encode_zone(zone: dt.tzinfo, shelf: Shelf) -> str | float:
    """Its name, or else its offset in seconds."""
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):
        return name
    if (offset := zone.utcoffset(None)) is None:
        shelf.losses.append("times in a zone that has no name are stored in UTC.")
    return (offset or dt.timedelta()).total_seconds()


def _decode_zone(zone: str | float, shelf: Shelf) -> dt.tzinfo:
    if isinstance(zone, str):  # pandas 2 and 3 take a named zone from different libraries.
        return pd.DatetimeTZDtype(tz=zone).tz
    return dt.timezone(dt.timedelta(seconds=zone))


def _encode_timestamp(time: dt.datetime, shelf: Shelf) -> list:
    return shelf.encode([pd.Timestamp(time).to_datetime64(), time.tzinfo])


def _decode_timestamp(record: list, shelf: Shelf) -> pd.Timestamp:
    time, zone = shelf.decode(record)
    return pd.Timestamp(time, tz="UTC").tz_convert(zone) if zone else pd.Timestamp(time)


def _by_parts(kind: type, parts: Callable, make: Callable) -> tuple[type, Callable, Callable]:
    return kind, lambda x, shelf: shelf.encode(parts(x)), lambda x, shelf: make(shelf.decode(x))


# The names are part of the format. A subclass comes before its base.
_TYPES: dict[str, tuple[type, Callable, Callable]] = {
    "tuple": _by_parts(tuple, list, tuple),
    "dict": _by_parts(Mapping, lambda x: [list(pair) for pair in x.items()], dict),
    "array": (np.ndarray, lambda x, s: s.encode_array(x), lambda x, s: s.decode_array(x)),
    "frame": (pd.DataFrame, tables.encode_frame, tables.decode_frame),
    "series": (pd.Series, tables.encode_series, tables.decode_series),
    "index": (pd.Index, tables.encode_index, tables.decode_index),
    "zone": (dt.tzinfo, _encode_zone, _decode_zone),
    "timestamp": (pd.Timestamp, _encode_timestamp, _decode_timestamp),
    "datetime": (
        dt.datetime,
        _encode_timestamp,
        lambda x, shelf: _decode_timestamp(x, shelf).to_pydatetime(),
    ),
    "date": _by_parts(dt.date, dt.date.isoformat, dt.date.fromisoformat),
    "time": _by_parts(dt.time, dt.time.isoformat, dt.time.fromisoformat),
    "duration": _by_parts(pd.Timedelta, pd.Timedelta.to_timedelta64, pd.Timedelta),
    "timedelta": _by_parts(
        dt.timedelta, lambda x: [x.days, x.seconds, x.microseconds], lambda x: dt.timedelta(*x)
    ),
    "period": _by_parts(
        pd.Period, lambda x: [x.ordinal, x.freqstr], lambda x: pd.Period(ordinal=x[0], freq=x[1])
    ),
    "interval": _by_parts(
        pd.Interval, lambda x: [x.left, x.right, x.closed], lambda x: pd.Interval(*x)
    ),
    "decimal": _by_parts(Decimal, str, Decimal),
    "bytes": _by_parts(bytes, bytes.hex, bytes.fromhex),
    "complex": _by_parts(complex, lambda x: [x.real, x.imag], lambda x: complex(*x)),
    "set": _by_parts(set, list, set),
    "frozenset": _by_parts(frozenset, list, frozenset),
    "distance": _by_parts(custom.Distance, custom.describe, custom.find),
}
