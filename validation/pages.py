"""The pages of the manual whose tables are written from results."""

from collections.abc import Iterable, Sequence
from pathlib import Path

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"


def markdown(table: Sequence[Iterable[object]]) -> str:
    """The first row is the header."""
    header, *body = ([str(cell) for cell in row] for row in table)
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *body])


def filled(text: str, blocks: dict[str, str]) -> str:
    """With each block between its ``<!-- name -->`` and the next ``<!-- end -->``."""
    for name, block in blocks.items():
        before, mark, rest = text.partition(f"<!-- {name} -->")
        _, end, after = rest.partition("<!-- end -->")
        if not end:
            raise ValueError(f"The page has no place for {name!r}.")
        text = f"{before}{mark}\n\n{block}\n\n{end}{after}"
    return text
