"""Reading a text file, however the user's editor saved it."""

import codecs
from pathlib import Path

from agents.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit_mb: int) -> bytes:
    """A file's contents, unless it is larger than any real one of its kind."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder, not a file.")
        with path.open("rb") as file:
            contents = file.read(limit_mb * 10**6 + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    if len(contents) > limit_mb * 10**6:
        raise InputError(f"{path} is larger than the limit of {limit_mb} MB.")
    return contents


def decode(contents: bytes, path: Path) -> str:
    """Text with plain line ends. A file that is not Unicode is read as Windows' western code page."""
    encodings = [encoding for mark, encoding in _MARKS if contents.startswith(mark)][:1]
    if not encodings and contents.count(0) > len(contents) / 4:
        encodings = ["utf-16-le" if contents[1::2].count(0) > contents[::2].count(0) else "utf-16-be"]
    for encoding in encodings or ["utf-8", "cp1252", "mac-roman"]:
        try:
            text = contents.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")
    raise InputError(f"{path} is not a text file.")
