"""Reading a text file, however the user's editor saved it."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from agents.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_ALPHABETS = ["cp1251", "cp932", "gb18030", "cp949", "cp950", "cp1253"]
_inputs: list[set[Path]] = []


@contextmanager
def guarding_inputs() -> Iterator[None]:
    """For the length of one command, remember the files that it reads, so that it cannot write over them."""
    _inputs.append(set())
    try:
        yield
    finally:
        _inputs.pop()


def note_input(path: Path) -> None:
    for files in _inputs:
        files.add(path.absolute())


def is_an_input(path: Path) -> bool:
    return path.exists() and any(read.exists() and read.samefile(path) for files in _inputs for read in files)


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
    note_input(path)
    return contents


def decode(contents: bytes, path: Path) -> tuple[str, str]:
    """Text with plain line ends, and the name of its encoding if that had to be guessed."""
    encoding, guessed = next((encoding for mark, encoding in _MARKS if contents.startswith(mark)), ""), ""
    if not encoding and contents.count(0) > len(contents) / 4:
        encoding = "utf-16-le" if contents[1::2].count(0) > contents[::2].count(0) else "utf-16-be"
    try:
        text = contents.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        readable = contents.decode("utf-8", errors="replace")
        strays = readable.count("\ufffd")
        if encoding or sum(not letter.isascii() for letter in readable) > 3 * strays:
            line = contents[: error.start].count(b"\n") + 1
            raise InputError(
                f"{path}, line {line}: a character is damaged. Retype it, and save as UTF-8."
            ) from None
        guessed = _guess_encoding(contents)
        text = contents.decode(guessed, errors="replace")
    if "\0" in text.rstrip("\0"):
        raise InputError(f"{path} is not a text file.")
    return re.sub("\r+\n|\r", "\n", text).lstrip("\ufeff").rstrip("\0\x1a"), guessed


def _guess_encoding(contents: bytes) -> str:
    """Accented letters stand alone or in pairs among plain ones. Other alphabets come in runs."""
    if not re.search(rb"[\x80-\xff]{4}", contents):
        return "mac-roman" if re.search(rb"[a-z][\x81\x87-\x90\x9d][a-z]", contents) else "cp1252"
    import charset_normalizer

    foreign = b"\n".join([line for line in contents.splitlines() if not line.isascii()][:200])
    best = charset_normalizer.from_bytes(foreign, cp_isolation=_OTHER_ALPHABETS).best()
    return best.encoding if best else "cp1252"
