"""Every name and argument that a release had still exists. The list only ever grows."""

import inspect
import json
from functools import reduce
from pathlib import Path

import bayesrank as br

RELEASED = json.loads((Path(__file__).parent / "released_names.json").read_text())


def lost_arguments(path, arguments):
    found = reduce(getattr, path.split("."), br)
    if not arguments:
        return []
    positional, _, keywords = (part.split() for part in arguments.partition("*"))
    now = {x.name: x for x in inspect.signature(found).parameters.values() if x.name != "self"}
    in_order = [name for name, x in now.items() if x.kind == x.POSITIONAL_OR_KEYWORD]
    moved = positional if in_order[: len(positional)] != positional else []
    return moved + [name for name in keywords if name not in now]


def test_no_name_or_argument_is_lost():
    lost = {path: lost_arguments(path, arguments) for path, arguments in RELEASED.items()}
    assert {path: names for path, names in lost.items() if names} == {}
