"""Bytes to text, and text to numbers, however the file was saved."""

import codecs
import math
import re
import unicodedata
from collections.abc import Sequence

from dsm.errors import InputError
from dsm.parsing.counts import check_rows

# UTF-32 goes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FILES = {
    b"PK\x03\x04": "a ZIP archive, such as an .xlsx workbook or an .npz problem file",
    b"\xd0\xcf\x11\xe0": "an Excel workbook in the old format, or with a password; save it as .xlsx or CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it",
    b"%PDF": "a PDF document",
    b"\x93NUMPY": "a single NumPy array; a problem file is an .npz archive, as numpy.savez writes it",
    b"MATLAB": "a MATLAB file; submit it as a problem file",
}
_AS_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_MINUS_SIGNS = re.compile("[−‐‑‒–—﹣－]")
_ODD_SPACES = re.compile("[\u00a0\u2007\u2009\u202f\u3000]")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f]")
_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][+-]?[0-9]{1,3})?")
_NO_VALUE = {"", "-", "--", "nan", "-nan", "n/a", "na", "#n/a", "n.a.", "none", "null", "nil", "\\n", "-inf"}
# One or two accented letters in a row; other scripts give longer runs, or symbols.
_WESTERN_TEXT = re.compile(r"(?:[ -~]|[À-ÖØ-öø-ÿ]{1,2}(?![À-ÿ]))*+")
_TERMINAL_CODES = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]|-- ?More ?--|\x08")
_SHORTEST_REAL_ROW = 12
_LONGEST_QUOTE = 40
_LONGEST_LIST = 10


def decode(data: bytes, field: str = "report") -> str:
    """Text with plain spaces and \\n line ends."""
    for magic, what in _OTHER_FILES.items():
        if data.startswith(magic):
            raise InputError(field, f"is not text but {what}")
    text = _characters(data, field).replace("\x00", "").replace("\x1a", "")
    if not text.isascii():
        text = _INVISIBLE.sub("", _ODD_SPACES.sub(" ", text))
    if not text.strip():
        raise InputError(field, "is empty")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # Rows of a real length cost in proportion to the file, whose size is the caller's business.
    if (row_count := text.count("\n")) > len(text) // _SHORTEST_REAL_ROW:
        check_rows(row_count, field)
    return text


def is_legacy_encoded(data: bytes) -> bool:
    """Whether the file is in a code page, which leaves its letters beyond ASCII a guess."""
    if data.isascii() or _wide_encoding(data):
        return False
    # A stray byte does not turn a UTF-8 file into something else.
    text = data.decode("utf-8", errors="replace")
    beyond_ascii = len(text) - len(text.encode("ascii", errors="ignore"))
    return text.count("\ufffd") > beyond_ascii / 3


def looks_western(name: str) -> bool:
    """Whether a name from a code page makes sense in Windows-1252, which is how such a file is read."""
    return bool(_WESTERN_TEXT.fullmatch(name))


def composed(name: str) -> str:
    """With each accent part of its letter. macOS writes the two apart, which looks the same."""
    return unicodedata.normalize("NFC", name)


def spellings(name: str) -> list[str]:
    """The name, and then the other codings of its accents."""
    return (
        [name]
        if name.isascii()
        else list(dict.fromkeys((name, composed(name), unicodedata.normalize("NFD", name))))
    )


def _characters(data: bytes, field: str) -> str:
    if encoding := _wide_encoding(data):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError as error:
            cause = f"is {encoding.upper()} text that is cut off or damaged at byte {error.start}"
            raise InputError(field, cause) from error
    # Numbers and keywords are ASCII in every code page, and a byte that is misread never becomes a digit.
    text = data.decode("ascii" if is_legacy_encoded(data) else "utf-8", errors="surrogateescape")
    return text if text.isascii() else text.translate(_AS_WINDOWS_1252)


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    even_zeros, odd_zeros = head[0::2].count(0), head[1::2].count(0)
    if max(even_zeros, odd_zeros) > len(head) // 4 and min(even_zeros, odd_zeros) <= len(head) // 40:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    return None


def plain_minus(text: str) -> str:
    return text if text.isascii() else _MINUS_SIGNS.sub("-", text)


def without_terminal_codes(text: str) -> str:
    """A terminal capture less its colours and its pager's prompts."""
    return _TERMINAL_CODES.sub("", text)


def is_blank(cell: str) -> bool:
    """Whether a cell says "no value", in any of the usual spellings."""
    return plain_minus(cell).strip().lower() in _NO_VALUE


def parse_number(cell: str) -> float | None:
    """A number with a decimal point or comma, NaN for a blank, and None for anything else."""
    cell = plain_minus(cell).strip()
    if _NUMBER.fullmatch(cell):
        number = float(cell.replace(",", "."))
        return number if math.isfinite(number) else None
    return math.nan if cell.lower() in _NO_VALUE else None


def quoted(value: object) -> str:
    """A piece of the user's file, short enough for a message."""
    text = str(value)
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "…")


def listed(values: Sequence[object]) -> str:
    """The first few of a list, quoted."""
    more = len(values) - _LONGEST_LIST
    return ", ".join(map(quoted, values[:_LONGEST_LIST])) + (f" and {more} more" if more > 0 else "")
