"""A user's pipe catalogue."""

import math
from pathlib import Path

from eadmm_problems.core.errors import InputError
from eadmm_problems.files.tables import open_table

_NARROWEST = 5  # Millimetres. A catalogue with nothing wider was written in metres.


def read_catalogue(path: Path) -> dict[float, float]:
    """The cost per metre of each diameter in mm, from the columns `diameter` and `cost`."""
    catalogue: dict[float, float] = {}
    with open_table(path, {"diameter": "mm", "cost": None}) as table:
        if (heading := table.headings[table.columns["cost"]]).lower().endswith(("ft)", "ft]")):
            raise InputError(f"{path}: cost must be per metre, but its heading is {heading!r}")
        for line, cells in table.rows:
            try:
                table.check_width(cells)
                diameter, cost = table.number(cells, "diameter"), table.number(cells, "cost")
                if not (0 < diameter < math.inf and 0 <= cost < math.inf):
                    raise InputError("a diameter must be positive, and a cost not negative")
                if catalogue.setdefault(diameter, cost) != cost:
                    raise InputError(f"{diameter:g} mm already costs {catalogue[diameter]:g}")
            except InputError as error:
                raise InputError(f"{path}, line {line}: {error}") from None
    if len(catalogue) < 2:
        raise InputError(f"{path}: a catalogue needs at least two diameters")
    if max(catalogue) < _NARROWEST:
        raise InputError(f"{path}: diameters must be in mm, but the widest is {max(catalogue):g}")
    return dict(sorted(catalogue.items()))
