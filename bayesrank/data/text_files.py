"""A file's text, in whichever Unicode encoding it was saved."""

import codecs
import re
from pathlib import Path

from bayesrank.errors import DataError

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")


def read_text(path: Path) -> str:
    """The text, with "\\n" line ends and no byte-order mark."""
    content = _read_bytes(path)
    if content.startswith(_WORKBOOK_MARKS):
        raise DataError(
            f'{path} is a workbook or an archive, not text. Save the table as "CSV UTF-8".'
        )
    encoding = _encoding(content)
    if _CONTROL.search(content[:4096].decode(encoding, errors="replace").rstrip("\x1a")):
        raise DataError(f"{path} is binary, not text. Give an uncompressed CSV or PrefLib file.")
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        raise DataError(
            f"{path}, line {line}: the byte 0x{content[error.start]:02x} is not valid "
            f'{encoding.upper()}, and the file names no other encoding. Save it as "CSV UTF-8".'
        ) from None
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if not text.strip():
        raise DataError(f"{path} is empty. Give a file with a header and at least one ranking.")
    return text


def _read_bytes(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise DataError(f"{path} is a folder. Name one file in it.")
        return path.read_bytes()
    except FileNotFoundError:
        raise DataError(f"{path} does not exist. Check the name and the folder.") from None
    except OSError as error:
        raise DataError(f"{path} cannot be read: {error.strerror}.") from None


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside each digit and delimiter.
    even, odd = content[0:4096:2], content[1:4096:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return "utf-8"
