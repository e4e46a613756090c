"""Reading TOML files that people write."""

import tomllib
from pathlib import Path
from typing import Any

from eadmm_problems.core.errors import InputError
from eadmm_problems.files.text import read_text


def read_toml(path: Path) -> dict[str, Any]:
    """A TOML file in any common encoding. Keys are put in lower case, with `_` for `-`."""
    try:
        return _folded(tomllib.loads(read_text(path).rstrip("\x1a")), path)
    except tomllib.TOMLDecodeError as error:
        hint = "; write a Windows path in 'single quotes'" if "scape" in str(error) else ""
        raise InputError(f"{path}: {error}{hint}") from None
    except RecursionError:
        raise InputError(f"{path}: it is nested too deeply") from None


def _folded(value: Any, path: Path) -> Any:
    if isinstance(value, list):
        return [_folded(item, path) for item in value]
    if not isinstance(value, dict):
        return value
    table: dict[str, Any] = {}
    for key, item in value.items():
        plain = key.strip().lower().replace("-", "_")
        if plain in table:
            lines = [line.lstrip(" \t[\"'") for line in read_text(path).split("\n")]
            line = next((n for n, text in enumerate(lines, 1) if text.startswith(key)), 1)
            raise InputError(f"{path}, line {line}: {key!r} is given twice, in two spellings")
        table[plain] = _folded(item, path)
    return table
