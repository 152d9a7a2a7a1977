"""A fit as one netCDF file. ``docs/saving.md`` describes the format, which every release reads."""

import json
import os
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

from bayesrank.atomic import write_atomically
from bayesrank.errors import BayesrankWarning, warn
from bayesrank.results.source import Source
from bayesrank.results.storage import container
from bayesrank.results.storage.data import decode_data, encode_data
from bayesrank.results.storage.draws import decode_draws, encode_draws
from bayesrank.results.storage.values import Shelf

_OWN_GROUP = "bayesrank"


class Stored(NamedTuple):
    """What a file holds. The family is still a record, since only PyMC can make its priors."""

    family: dict[str, Any]
    data: Any
    idata: xr.DataTree
    shelf: Shelf


def save_fit(source: Source, idata: xr.DataTree, path: str | os.PathLike[str]) -> None:
    file, shelf = Path(os.path.expanduser(path)), Shelf()
    tree, draws = encode_draws(idata, shelf)
    manifest = {
        "family": source.encode(shelf),
        "data": encode_data(source.data, shelf),
        "draws": draws,
    }
    tree[_OWN_GROUP] = xr.Dataset(
        {name: (f"{name}_entry", array) for name, array in shelf.arrays.items()},
        attrs={"manifest": json.dumps(manifest, allow_nan=False)},
    )
    write_atomically(file, container.pack(tree))
    for loss in dict.fromkeys(shelf.losses):
        warn(f"{file} has all the draws, but {loss}", BayesrankWarning)


def read_fit(file: Path) -> Stored:
    tree = container.unpack(file)
    with container.understood(file):
        own = tree[_OWN_GROUP]
        manifest = json.loads(own.attrs["manifest"])
        shelf = Shelf({str(name): variable.values for name, variable in own.data_vars.items()})
        idata = decode_draws(tree.drop_nodes(_OWN_GROUP), manifest["draws"], shelf)
        return Stored(manifest["family"], decode_data(manifest["data"], shelf), idata, shelf)
