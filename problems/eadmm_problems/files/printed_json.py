"""JSON as programs really print it, with the numbers and truth values of their own language."""

import json
import re
from typing import Any

from eadmm_problems.core.errors import InputError
from eadmm_problems.files.numbers import solver_number

_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*"|,(?=\s*[}\]])|[^\s,:{}\[\]"]+')
_WORDS = {"true": "true", "t": "true", "false": "false", "f": "false", "none": "null"}


def once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """An object from its members. A key with two different values has no single meaning."""
    found: dict[str, Any] = {}
    for key, value in pairs:
        if repr(found.setdefault(key, value)) != repr(value):
            raise InputError(f"the key {key[:60]!r} is given twice")
    return found


def first_object(text: str) -> dict[str, Any]:
    """The object with which the text starts. Raises `ValueError` if there is none."""
    decoder = json.JSONDecoder(object_pairs_hook=once_each, strict=False)
    try:
        return decoder.raw_decode(text)[0]
    except json.JSONDecodeError as error:
        try:
            return decoder.raw_decode(_TOKEN.sub(_standard, text))[0]
        except json.JSONDecodeError:
            raise error from None


def _standard(token: re.Match[str]) -> str:
    if token[0] == ",":
        return ""
    try:
        return _WORDS.get(token[0].lower().strip(".")) or _number(token[0])
    except InputError:
        return token[0]


def _number(text: str) -> str:
    return (
        str(int(text)) if re.fullmatch(r"[+-]?\d{1,18}", text) else json.dumps(solver_number(text))
    )
