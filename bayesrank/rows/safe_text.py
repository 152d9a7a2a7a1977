"""Users' names as text that a terminal or a spreadsheet shows, and does not obey."""

import re
import unicodedata

# Controls, line separators, marks that reorder text, invisible spaces and lone surrogates.
# The zero-width joiners are spared: Persian, Indic scripts and emoji are spelled with them.
_UNPRINTABLE = (
    r"[\x00-\x1f\x7f-\x9f\u061c\u200b\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff"
    r"\ufeff\ufffe\uffff]"
)
_FORMULA_SIGN = r"[=+\-@\uff1d\uff0b\uff0d\uff20]"
_ESCAPE = r"\\(?:x[0-9a-f]{2}|u[0-9a-f]{4}|U00(?:0[0-9a-f]|10)[0-9a-f]{4})"
# Readers trim spaces, and some spreadsheets start a new cell at a semicolon.
_LOST_IN_A_CELL = re.compile(rf"{_UNPRINTABLE}|\A\s|\s\Z|(?<=;){_FORMULA_SIGN}")
_PROTECTED = re.compile(rf"'(?:'*{_FORMULA_SIGN}|.*{_ESCAPE})", re.DOTALL)


def printable(name: object) -> str:
    """The name with its control, escape and bidirectional characters written like ``\\x1b``."""
    return re.sub(_UNPRINTABLE, _escape, str(name))


def spreadsheet_cell(name: object) -> str:
    """The name as a CSV cell that a spreadsheet takes for text, not for a formula.

    An ordinary name is unchanged. Any other gets an apostrophe in front, and escapes as in
    :func:`printable`; :func:`name_in_cell` undoes both. Quoting is left to the CSV writer.
    """
    text = str(name)
    if not (
        re.match(_FORMULA_SIGN, text)
        or _LOST_IN_A_CELL.search(text)
        or _PROTECTED.match(text)
        or not unicodedata.is_normalized("NFC", text)
    ):
        return text
    text = _LOST_IN_A_CELL.sub(_escape, re.sub(rf"(?={_ESCAPE})\\", _escape, text))
    if not unicodedata.is_normalized("NFC", text):
        text = re.sub(r"[^\x00-\x7f]", _escape, text)
    return "'" + text


def name_in_cell(cell: str) -> str:
    """The name that :func:`spreadsheet_cell` wrote as this cell; any other cell is unchanged."""
    if not (cell.startswith("'") and _PROTECTED.match(cell)):
        return cell
    name = re.sub(_ESCAPE, lambda escape: chr(int(escape[0][2:], 16)), cell[1:])
    return name if spreadsheet_cell(name) == cell else cell


def _escape(character: re.Match[str]) -> str:
    code = ord(character[0])
    if code < 0x100:
        return f"\\x{code:02x}"
    return f"\\u{code:04x}" if code < 0x10000 else f"\\U{code:08x}"
