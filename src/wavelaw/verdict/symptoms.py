"""Signs that the input, not the equation, is at fault."""

import math
from collections.abc import Mapping

from wavelaw.equations.dimensions import Quantities
from wavelaw.equations.equation import Equation, pretty
from wavelaw.thresholds import ALIASED, NEAR_NYQUIST

#: A dimensionless coefficient beyond this factor from 1 is more often a slip than physics.
_SURPRISING = 8.0
_SLIPS = {
    1e3: "a metric prefix, such as km/s for m/s",
    1e6: "a metric prefix, such as µs for s",
    1e2: "centimetres for metres",
    1 / 0.3048: "feet for metres",
    2 * math.pi: "Hz for rad/s",
}


def aliasing(shares: Mapping[str, float]) -> tuple[list[str], bool]:
    """A warning for each coarsely sampled axis, and whether any is too coarse to trust.

    `shares` holds the share of the power near each axis's Nyquist limit.
    """
    warnings = [
        f"{share:.0%} of the signal along {axis} has under 2.5 samples a cycle, so it may be "
        f"aliased. Sample {axis} more densely, or filter out the shortest waves."
        for axis, share in shares.items()
        if share > NEAR_NYQUIST
    ]
    return warnings, max(shares.values()) > ALIASED


def unit_slips(equation: Equation, quantities: Quantities) -> list[str]:
    """A warning for each dimensionless coefficient of a linear term that is far from 1."""
    warnings = []
    dimensions = equation.coefficient_dimensions(quantities)
    for (value, term), dimension in zip(equation.pairs, dimensions, strict=True):
        if dimension.exponents or not term.powers or term.degree > 1 or not value:
            continue
        if abs(math.log(abs(value))) > math.log(_SURPRISING):
            name, power = max(term.powers, key=lambda pair: abs(pair[1]))
            factor = abs(value) ** (1 / power)
            likely = (
                f" ({slip}?)"
                for size, slip in _SLIPS.items()
                if abs(abs(math.log(factor)) - math.log(size)) < 0.15
            )
            warnings.append(
                f"The coefficient of {pretty(term)} is {value:.3g}, as if {name} were "
                f"{factor:.3g} times what is declared. Check the units of the medium and of the "
                f"axes{next(likely, '')}."
            )
    return warnings
