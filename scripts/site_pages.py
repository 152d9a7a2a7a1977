"""A MkDocs hook that adds the README, the notebooks and the examples to the manual."""

import re
from collections.abc import Iterator
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from nbconvert import MarkdownExporter

ROOT = Path(__file__).parents[1]


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for name, content in _outside_pages():
        files.append(File.generated(config, name, content=content))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    """Links are written for the repository, where docs/ is one folder among the others."""
    markdown = re.sub(r"\]\((\.\./)?docs/", r"](\1", markdown)
    markdown = re.sub(r"\]\(\.\./(models|notebooks)/", r"](\1/", markdown)
    return re.sub(r"\.ipynb\)", ".md)", markdown)


def _outside_pages() -> Iterator[tuple[str, str | bytes]]:
    yield "index.md", (ROOT / "README.md").read_text("utf-8")
    yield "notebooks/README.md", (ROOT / "notebooks" / "README.md").read_text("utf-8")
    for path in sorted(ROOT.glob("notebooks/*.ipynb")):
        settings = {"unique_key": path.stem, "output_files_dir": "figures"}
        text, resources = MarkdownExporter().from_filename(str(path), resources=settings)
        yield f"notebooks/{path.stem}.md", text
        yield from ((f"notebooks/{name}", x) for name, x in resources["outputs"].items())
    listings = (
        f"## `{path.name}`\n\n```python\n{path.read_text('utf-8')}```"
        for path in sorted(ROOT.glob("models/*.py"))
    )
    introduction = (ROOT / "models" / "README.md").read_text("utf-8")
    yield "models/README.md", "\n\n".join([introduction, *listings])


def on_page_content(html: str, **_: object) -> str:
    """Docstrings have reST's marks, as PyMC's do; and pandas aligns only a table's header."""
    marks = r":(meth|func|class|attr):(?=<code>)|<p>\.\. code-block:: python</p>"
    return re.sub(marks, "", html).replace('<tr style="text-align: right;">', "<tr>")
