"""Numbers as spreadsheets write them in different countries."""

import re
from collections.abc import Iterable

from eadmm_problems.core.errors import InputError

_DECORATION = str.maketrans({"\u2212": "-", "\u2019": "'", "\u00a0": " ", "\u202f": " "})
_CURRENCY = " €$£¥"
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_FORMS = {
    mark: re.compile(
        rf"[+-]?(\d+|[1-9]\d{{0,2}}([{group} ']\d{{3}})+|(?=[{mark}]\d))"
        rf"([{mark}]\d*)?([eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, group in ((".", ","), (",", "."))
}


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that the cells prove: "." or ",", "mixed" if both, None if neither."""
    proven = set()
    for cell in map(_bare, cells):
        fitting = [mark for mark, form in _FORMS.items() if form.fullmatch(cell)]
        if len(fitting) == 1:
            proven.add(fitting[0])
    return "mixed" if len(proven) > 1 else next(iter(proven), None)


def parse_number(cell: str, mark: str | None) -> float:
    """Read one number. `mark` settles the likes of 1.234, which are refused without it."""
    text = _bare(cell)
    if _AMBIGUOUS.fullmatch(text) and mark not in _FORMS:
        small, large = text.replace(",", "."), re.sub("[.,]", "", text)
        raise InputError(
            f"{cell.strip()!r} is ambiguous: write {large} if it is thousands, or else {small}0"
        )
    for candidate in sorted(_FORMS, key=lambda m: m != mark):
        if _FORMS[candidate].fullmatch(text):
            digits = re.sub(rf"[^\d{candidate}eE+-]", "", text)
            return float(digits.replace(",", "."))
    raise InputError(f"{cell.strip()[:60]!r} is not a number" if text else "the value is missing")


def _bare(cell: str) -> str:
    return cell.translate(_DECORATION).strip().strip(_CURRENCY)
