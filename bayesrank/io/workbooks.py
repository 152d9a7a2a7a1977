"""The sheets of an xlsx workbook as Grids."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from bayesrank.errors import DataError, DataWarning, warn
from bayesrank.io.grid import Grid
from bayesrank.rows.ballots import item_name, quote_names
from bayesrank.rows.limits import MAX_SHEET_CELLS, MAX_UNPACKED_BYTES

_ZIP_MARK, _OLD_EXCEL_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MAX_ROWS = 2**20
_SAVE_AGAIN = 'Save it again as .xlsx, or as "CSV UTF-8".'


def is_workbook(content: bytes) -> bool:
    """Whether the bytes begin as a spreadsheet program's files do."""
    return content.startswith((_ZIP_MARK, _OLD_EXCEL_MARK))


class Workbook:
    """A workbook whose unpacked size has been checked."""

    def __init__(self, file: str, content: bytes) -> None:
        if content.startswith(_OLD_EXCEL_MARK):
            raise DataError(f"{file} is an .xls workbook, or has a password. {_SAVE_AGAIN}")
        self._file, self._content = file, content
        with self._parsing():
            # zipfile never unpacks more than a member declares.
            unpacked = sum(x.file_size for x in zipfile.ZipFile(io.BytesIO(content)).infolist())
            if unpacked > MAX_UNPACKED_BYTES:
                raise DataError(
                    f"{file} unpacks to {unpacked / 10**6:,.0f} MB, past the limit of "
                    f'{MAX_UNPACKED_BYTES // 10**6} MB for a workbook. Save it as "CSV UTF-8".'
                )
            self._book = self._open(computed=False)

    def sheets(self, wanted: str | None) -> list[str]:
        """The name of the wanted sheet, or else those of all that are not hidden."""
        sheets = self._book.worksheets
        names = [sheet.title for sheet in sheets]
        if wanted is None:
            return [sheet.title for sheet in sheets if sheet.sheet_state == "visible"] or names
        found = [name for name in names if name.casefold() == str(wanted).casefold()]
        if not found:
            raise DataError(
                f"{self._file}: sheet= names {wanted!r}, which is not a sheet. "
                f"Choose from {quote_names(names)}."
            )
        return found[:1]

    def grid(self, sheet: str) -> Grid:
        """One sheet, with each formula's last result."""
        file = self._file
        if len(self._book.worksheets) > 1:
            file += f", sheet {quote_names([sheet])}"
        with self._parsing():
            cells, formulas = self._cells(file, sheet)
            uncomputed = self._fill_in_results(sheet, cells, formulas) if formulas else []
        if uncomputed:
            row, column = uncomputed[0]
            warn(
                f"{file}, line {row}: the formula {quote_names([cells[row][column]])} has no saved "
                "result, and is read as text. Open the workbook in a spreadsheet and save it.",
                DataWarning,
            )
        return Grid.from_rows(file, _padded_rows(file, cells))

    def _cells(self, file: str, sheet: str) -> tuple[dict[int, dict[int, str]], set[Any]]:
        cells: dict[int, dict[int, str]] = {}
        formulas, n_cells = set(), 0
        for line, row in enumerate(_rows(self._book[sheet]), start=1):
            n_cells += len(row)
            if n_cells > MAX_SHEET_CELLS or line > _MAX_ROWS:
                raise _too_large(file)
            for cell in [cell for cell in row if cell.value is not None]:
                cells.setdefault(line, {})[cell.column] = _text(cell.value)
                if cell.data_type == "f":
                    formulas.add((line, cell.column))
        return cells, formulas

    def _fill_in_results(
        self, sheet: str, cells: dict[int, dict[int, str]], formulas: set[Any]
    ) -> list[tuple[int, int]]:
        """Returns the places of the formulas that no program has computed."""
        uncomputed = []
        for line, row in enumerate(_rows(self._open(computed=True)[sheet]), start=1):
            for column in [column for column in cells.get(line, ()) if (line, column) in formulas]:
                cell = row[column - 1]
                if cell.value is None and cell.data_type == "n":
                    uncomputed.append((line, column))
                else:
                    cells[line][column] = "" if cell.value is None else _text(cell.value)
        return uncomputed

    def _open(self, computed: bool) -> Any:
        import openpyxl  # It parses through defusedxml, which refuses entity expansion.

        stream = io.BytesIO(self._content)
        return openpyxl.load_workbook(stream, read_only=True, data_only=computed, keep_links=False)

    @contextmanager
    def _parsing(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                # These concern styles and extensions, which hold no data.
                warnings.filterwarnings("ignore", module="openpyxl")
                yield
        except (DataError, MemoryError):
            raise
        except Exception as error:  # Damage surfaces as any error of zipfile, zlib or the parsers.
            raise DataError(
                f"{self._file} is damaged, or is an archive but no xlsx workbook "
                f"({type(error).__name__}). {_SAVE_AGAIN}"
            ) from error


def _rows(sheet: Any) -> Any:
    # Some programs record a wrong size, and openpyxl would cut the rows to it.
    sheet.reset_dimensions()
    return sheet.iter_rows()


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value.replace("_x000D_", "").replace("\r\n", "\n")
    return item_name(getattr(value, "text", value))


def _padded_rows(file: str, cells: dict[int, dict[int, str]]) -> Iterator[tuple[int, list[str]]]:
    columns = sorted(set().union(*cells.values()))
    if len(cells) * len(columns) > MAX_SHEET_CELLS:
        raise _too_large(file)
    for line, row in cells.items():
        if line - 1 not in cells:
            yield line - 1, []
        yield line, [row.get(column, "") for column in columns]


def _too_large(file: str) -> DataError:
    return DataError(
        f"{file} is past the limit of {MAX_SHEET_CELLS:,} cells or {_MAX_ROWS:,} rows for a sheet. "
        'Delete stray cells far from the table, or save it as "CSV UTF-8".'
    )
