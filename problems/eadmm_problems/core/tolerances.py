"""What a design may be as built, if some of its variables have tolerances."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eadmm_problems.core.arrays import Floats
from eadmm_problems.core.errors import InputError
from eadmm_problems.core.parsing import quoted
from eadmm_problems.core.space import Space
from eadmm_problems.core.variables import Real, Variable, tolerance_of


def widened(variables: Sequence[Variable]) -> list[Variable]:
    """The variables with every value that they can have as built: off a step, or beyond a bound.

    They have no conditions, so that a value which is checked against them stays as it is.
    """
    wide = [
        replace(v, low=v.low - v.tolerance, high=v.high + v.tolerance, step=None, tolerance=None)
        if isinstance(v, Real) and v.tolerance
        else v
        for v in variables
    ]
    return [replace(variable, when=None) for variable in wide]


def scattered(space: Space, x: Floats, shares: Floats) -> Floats:
    """Designs as built. A variable that is inactive in the design does not scatter.

    Args:
        x: (k, n) designs, in natural units.
        shares: (d, n) or (k, d, n) how far each variable is off, from -1 to 1 of its tolerance.

    Returns:
        (k, d, n) values, in natural units.
    """
    tolerances = np.where(space.conditions.inactive(x), 0.0, space.tolerances)
    return np.asarray(x[:, None] + shares * tolerances[:, None])


def only_real_tolerance(name: object) -> InputError:
    """The error for a tolerance on another kind of variable."""
    return InputError(
        f"variable {name!r}: only a real variable can have a tolerance; for sizes on sale, give a "
        "real one a step"
    )


def check_equalities(space: Space) -> None:
    """Refuse a tolerance on a variable of an equality, which no design would meet as built."""
    comparisons = space.requirements.comparisons if space.requirements else []
    for comparison in (each for each in comparisons if each.equal):
        for column in sorted(comparison.smaller.columns | comparison.larger.columns):
            if tolerance_of(variable := space.variables[column]):
                raise InputError(
                    f"variable {variable.name!r} has a tolerance, so as built no design would meet "
                    f"{quoted(comparison.text)}; give a range with <=, or work one of its "
                    "variables out from the others with a formula"
                )
