"""The one place where the bytes of a user's file become text."""

import codecs
from pathlib import Path

from hpc_grating.model.errors import InputError

# An image of 2048 × 2048 heights takes some 60 MB as text.
DATA_LIMIT = 128 << 20
# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Text that is mostly ASCII has a zero in nearly every other byte of its UTF-16 form.
UTF16_ZERO_SHARE = 0.5
# Windows' code page is Latin-1 with letters in place of most control characters.
_WINDOWS = {code: bytes([code]).decode("cp1252", "ignore") or chr(code) for code in range(0x80, 0xA0)}


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if data[offset::2].count(0) > UTF16_ZERO_SHARE * len(data) / 2:
            return encoding
    return None


def _decode(data: bytes) -> str:
    encoding = _marked_encoding(data)
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise
        return data.decode("latin-1").translate(_WINDOWS)


def read_text(path: Path, *, limit: int) -> str:
    """The text of a file of at most `limit` bytes, in UTF-8, UTF-16, UTF-32 or Latin-1, with "\\n" ending its lines."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(str(path), f"cannot be read: {error.strerror}") from None
    if len(data) > limit:
        raise InputError(str(path), f"is larger than the limit of {limit} bytes for this kind of file")
    try:
        text = _decode(data)
    except UnicodeDecodeError as error:
        raise InputError(
            str(path), f"is not a text file, or is broken {error.encoding} at byte {error.start}"
        ) from None
    if "\0" in text:
        raise InputError(str(path), "is not a text file")
    # Old Windows programs end a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
