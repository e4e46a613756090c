"""Numbers as spreadsheets write them in different countries, and as solvers print them.

A number is taken only if it has a single reasonable meaning.
"""

import math
import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from eadmm_problems.core.errors import InputError

FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # East Asian forms of ASCII.
_DECORATION = FULL_WIDTH | {0x2212: ord("-"), 0x2019: ord("'"), 0xA0: ord(" "), 0x202F: ord(" ")}
_CURRENCY = " €$£¥"
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SOLVED = re.compile(
    r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[eEdDqQ]([+-]?\d+))?|([+-]?\d*\.\d+)([+-]\d{3})", re.ASCII
)
_NOT_FINITE = re.compile(r"[+-]?(nan(q|\(\w*\))?|inf(inity)?|1\.#(inf|ind|qnan)\d*)|#num!", re.I)
_FORMS = {
    mark: re.compile(
        rf"[+-]?(\d+|[1-9]\d{{0,2}}([{group} ']\d{{3}})+|(?=[{mark}]\d))"
        rf"([{mark}]\d*)?([eEdD][+-]?\d+)?",
        re.ASCII,
    )
    for mark, group in ((".", ","), (",", "."))
}


class Numeral(str):
    """The text of a cell that a workbook or a DataFrame holds as a number, and so is certain."""

    @classmethod
    def of(cls, number: float) -> "Numeral":
        """The shortest text that gives this number."""
        return cls(repr(float(number)).removesuffix(".0"))


class Marks(NamedTuple):
    """What "." and "," mean in the likes of 1.234: "decimal", "thousands", or None if unsettled.

    `evidence` is a cell that stands in the way of the usual reading.
    """

    point: str | None = "decimal"
    comma: str | None = None
    evidence: str = ""


def decimal_marks(cells: Iterable[str], separator: str) -> Marks:
    """What a table's cells prove. One cell never settles the mark against the rest."""
    proofs: dict[str, list[str]] = {".": [], ",": []}
    ambiguous: Counter[str] = Counter()
    for cell, count in Counter(c for c in cells if not isinstance(c, Numeral)).items():
        text = _bare(cell)
        fitting = [mark for mark, form in _FORMS.items() if form.fullmatch(text)]
        if _AMBIGUOUS.fullmatch(text):
            ambiguous[text[-4]] += count
        elif len(fitting) == 1:
            proofs[fitting[0]] += [text] * count
    usual = "," if separator == ";" else "."

    def meaning(mark: str, other: str) -> str | None:
        if proofs[other]:
            enough = len(proofs[other]) >= max(2, ambiguous[mark])
            return "thousands" if enough and not proofs[mark] else None
        if ambiguous[other] and not proofs[mark]:
            return None
        needed = 2 if mark != usual else int(mark == ",")
        return "decimal" if len(proofs[mark]) >= needed else None

    fewer = min(filter(None, proofs.values()), key=len, default=[""])
    return Marks(meaning(".", ","), meaning(",", "."), fewer[0])


def parse_number(cell: str, marks: Marks) -> float:
    """Read one cell of a table. It may be NaN or infinite."""
    if isinstance(cell, Numeral):
        return float(cell)
    text = _bare(cell)
    if _AMBIGUOUS.fullmatch(text):
        small, large = text.replace(",", "."), re.sub("[.,]", "", text)
        if (meaning := marks.point if "." in text else marks.comma) is None:
            beside = f" beside {marks.evidence!r}" if marks.evidence else ""
            raise InputError(
                f"{cell.strip()!r} is ambiguous{beside}: write {large} if it is thousands, "
                f"or else {text}0"
            )
        return float(small if meaning == "decimal" else large)
    for mark, form in _FORMS.items():
        if form.fullmatch(text):
            digits = re.sub(rf"[^\d{mark}eEdD+-]", "", text)
            return float(digits.replace(",", ".").lower().replace("d", "e"))
    if _NOT_FINITE.fullmatch(text):
        return solver_number(text)
    raise InputError(f"{cell.strip()[:60]!r} is not a number" if text else "the value is missing")


def solver_number(text: str) -> float:
    """A number as a program prints it, Fortran's forms included. Its overflow of stars is NaN."""
    text = text.strip().rstrip(",;")
    if match := _SOLVED.fullmatch(text):
        return float(f"{match[1] or match[3]}e{match[2] or match[4] or 0}")
    if _NOT_FINITE.fullmatch(text) and "inf" in text.lower():
        return -math.inf if text.startswith("-") else math.inf
    if _NOT_FINITE.fullmatch(text) or set(text) == {"*"}:
        return math.nan
    raise InputError(f"{text[:60]!r} is not a number")


def _bare(cell: str) -> str:
    return cell.translate(_DECORATION).strip().strip(_CURRENCY)
