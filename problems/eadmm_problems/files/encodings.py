"""Which encoding a text file has."""
# ruff: noqa: RUF001  Its patterns are made of look-alike characters.

import codecs
import os
import re
from collections.abc import Iterable
from pathlib import Path

from eadmm_problems.core.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # Before UTF-16, whose mark is a prefix of this one.
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_NOT_TEXT = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"SQLite format", b"%PDF")
_WESTERN = ("cp1252", "latin-1")
_OTHERS = ("cp1250", "cp1251", "koi8-r", "cp1253", "cp1254", "cp932", "gb18030", "cp949", "cp950")
_SAMPLE = 2**20
_LETTER = "À-ÖØ-öø-ÿŠšŒœŽžŸ"
# Western text has few accents in a row, in words with plain letters, and no signs inside words.
_GARBLED = re.compile(
    rf"[{_LETTER}]{{4}}|(?<![A-Za-z{_LETTER}])[{_LETTER}]{{2,}}(?![A-Za-z{_LETTER}])"
    rf"|[\x80-\x9fƒ‚„†‡ˆ¤¦¨¬¯¶¸][^\s\d]*[^\x00-\x7f]|[^\x00-\x7f][\x80-\x9fƒ†‡ˆ¤¦¨¬¯¶¸]"
    rf"|[a-z][³¹£¿¾¥¼][a-z]|[^\x00-\x7f\xa0°²³µ·±–—…“”’€]{{4}}"
)


def encoding_of(path: Path) -> str:
    """UTF-8, -16 or -32, with or without a mark, or else `EADMM_ENCODING` or Windows Latin-1."""
    if path.exists() and not path.is_file():
        raise InputError(f"cannot read {path}: it is not a regular file")
    with path.open("rb") as stream:
        head = stream.read(256)
    if head.startswith(_NOT_TEXT):
        raise InputError(f"{path} is a workbook, archive or other binary file; save it as text")
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a NUL in every other byte of mostly ASCII text.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    if _decodes(path, "utf-8"):
        return "utf-8"
    if named := os.environ.get("EADMM_ENCODING"):
        try:
            return codecs.lookup(named).name
        except LookupError:
            raise InputError(f"EADMM_ENCODING is {named!r}, which is no encoding") from None
    return "cp1252" if _decodes(path, "cp1252") else "latin-1"


def certain_encoding(path: Path, expected: Iterable[str], ignored: str = "(?!)") -> str:
    """As `encoding_of`, for a file whose words matter. It is refused if they look garbled.

    Another code page is recognised by the `expected` words. Text that matches `ignored` may be
    garbled.
    """
    encoding = encoding_of(path)
    if encoding not in _WESTERN or os.environ.get("EADMM_ENCODING"):
        return encoding
    with path.open("rb") as stream:
        sample = stream.read(_SAMPLE)
    words = [word.casefold() for word in expected if not word.isascii()]
    for candidate in (encoding, *_OTHERS) if words else ():
        text = sample.decode(candidate, "ignore").casefold()
        if any(word in text for word in words) and _decodes(path, candidate):
            return candidate
    with path.open(encoding=encoding) as lines:
        for number, line in enumerate(lines, start=1):
            if not line.isascii() and _GARBLED.search(re.sub(ignored, "", line)):
                raise InputError(
                    f"{path}, line {number}: its text is in an unknown code page; save it as "
                    "UTF-8, or name the code page in EADMM_ENCODING, such as cp1251"
                )
    return encoding


def _decodes(path: Path, encoding: str) -> bool:
    try:
        with path.open(encoding=encoding, newline="") as stream:
            while stream.read(1 << 20):
                pass
    except UnicodeDecodeError:
        return False
    return True
