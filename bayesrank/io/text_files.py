"""A file's bytes, and its text in whichever encoding it was saved."""

import codecs
import re
from dataclasses import dataclass
from pathlib import Path

from bayesrank.errors import DataError, DataWarning, warn
from bayesrank.io.code_pages import likely_code_pages
from bayesrank.rows.ballots import quote_names
from bayesrank.rows.limits import MAX_FILE_BYTES
from bayesrank.rows.safe_text import printable

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_BINARY_MARKS = (
    b"\x1f\x8b",
    b"%PDF",
    b"PAR1\x15",
    b"\xfd7zXZ",
    b"$FL2",
    b"\x89PNG",
    b"\x89HDF",
    b"PK\x03\x04",
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1a\x1c-\x1f]")


@dataclass(frozen=True)
class Text:
    """Text with "\\n" line ends and no byte-order mark."""

    content: str
    # If the file names no encoding and is not UTF-8: the code page in use, then its close rivals.
    code_pages: tuple[str, ...] = ()

    def warn_if_guessed(self, file: str, names: tuple[str, ...]) -> None:
        """Warn if another code page, about as likely, would spell one of the names otherwise."""
        accented = [name for name in names if not name.isascii()]
        for rival in self.code_pages[1:]:
            for name in accented:
                other = name.encode(self.code_pages[0], "replace").decode(rival, "replace")
                if other != name:
                    warn(
                        f"{file} names no encoding and is read as {self.code_pages[0]}, which "
                        f"gives {quote_names([name])}; {rival} would give {quote_names([other])}. "
                        f'Pass encoding="{self.code_pages[0]}" to confirm that, or name another.',
                        DataWarning,
                    )
                    return


def read_bytes(path: Path) -> bytes:
    """The content, unless there is too much of it."""
    file = printable(path)
    try:
        if path.is_dir():
            raise DataError(f"{file} is a folder. Name one file in it.")
        size, blocks = path.stat().st_size, []
        with path.open("rb") as stream:
            # A pipe does not tell its size.
            total = 0
            while size <= MAX_FILE_BYTES and (block := stream.read(2**22)):
                blocks.append(block)
                total += len(block)
                size = max(size, total)
    except FileNotFoundError:
        raise DataError(f"{file} does not exist. Check the name and the folder.") from None
    except OSError as error:
        raise DataError(f"{file} cannot be read: {error.strerror}.") from None
    if size > MAX_FILE_BYTES:
        raise DataError(
            f"{file} is past the limit of {MAX_FILE_BYTES // 10**6} MB for a file. Merge equal "
            "rows with a count column, or load it yourself and use Rankings.from_ranks, from_long "
            "or from_pairs."
        )
    return b"".join(blocks)


def decode(file: str, content: bytes, encoding: str | None = None) -> Text:
    """The text. A byte-order mark overrules ``encoding``."""
    named = next((name for mark, name in _MARKS if content.startswith(mark)), encoding)
    encoding = named or _unmarked_unicode(content)
    try:
        start = content[:4096].decode(encoding, errors="replace").rstrip("\x1a")
    except (LookupError, TypeError, ValueError):
        raise DataError(f'encoding= must be a name such as "cp1252", not {encoding!r}.') from None
    # A stray control character in a name does not make a file binary.
    if content.startswith(_BINARY_MARKS) or len(_CONTROL.findall(start)) > 2 + len(start) / 20:
        raise DataError(
            f"{file} is binary, not text. Give an uncompressed CSV, xlsx or PrefLib file."
        )
    code_pages: tuple[str, ...] = ()
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        if not named and encoding == "utf-8" and not _is_mostly_utf8(content):
            code_pages = likely_code_pages(content)
        if not code_pages:
            line = content[: error.start].count(b"\n") + 1
            raise DataError(
                f"{file}, line {line}: the byte 0x{content[error.start]:02x} is not valid "
                f'{encoding.upper()}. Save the file as "CSV UTF-8", or name its encoding, as in '
                'encoding="cp1252".'
            ) from None
        text = content.decode(code_pages[0])
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if not text or text.isspace():
        raise DataError(f"{file} is empty. Give a file with a header and at least one ranking.")
    return Text(text, code_pages)


def _unmarked_unicode(content: bytes) -> str:
    # UTF-16 and UTF-32 show in the zero bytes beside each digit and delimiter.
    zeros = [content[offset:4096:4].count(0) for offset in range(4)]
    units = min(len(content), 4096) / 4
    if min(zeros[2:]) > 0.9 * units > zeros[0]:
        return "utf-32-le"
    if min(zeros[:2]) > 0.9 * units > zeros[3]:
        return "utf-32-be"
    even, odd = zeros[0] + zeros[2], zeros[1] + zeros[3]
    if odd > units / 2 and odd > 4 * even:
        return "utf-16-le"
    if even > units / 2 and even > 4 * odd:
        return "utf-16-be"
    return "utf-8"


def _is_mostly_utf8(content: bytes) -> bool:
    """Whether this is UTF-8 with a few foreign bytes, which any code page would garble."""
    text = content.decode("utf-8", errors="replace")
    invalid = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", errors="ignore")) - invalid >= invalid
