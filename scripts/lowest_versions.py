"""Print pip constraints that hold each of the users' dependencies at its declared floor."""

import re
import tomllib
from pathlib import Path

_FLOOR = re.compile(r"([\w.-]+)(?:\[[\w,-]+\])?>=([\w.]+)(?:,[<!][=\w.]+)*")


def pin(requirement: str) -> str:
    if not (match := _FLOOR.fullmatch(requirement)):
        raise ValueError(f"Write {requirement!r} with a floor first, as in 'numpy>=2.0,<3'.")
    return f"{match[1]}=={match[2]}"


def pins(project: dict) -> list[str]:
    extras = [x for name, x in project["optional-dependencies"].items() if name != "dev"]
    return [pin(x) for requirements in (project["dependencies"], *extras) for x in requirements]


if __name__ == "__main__":
    with (Path(__file__).parent.parent / "pyproject.toml").open("rb") as file:
        print("\n".join(pins(tomllib.load(file)["project"])))
