"""What the acquisition and the records add to an answer: doubts that no likelihood holds, and
warnings."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from wavelaw.data.closure import is_uniform
from wavelaw.data.curves import Dispersion
from wavelaw.data.geometry import Geometry
from wavelaw.data.traces import find_even_nodes
from wavelaw.derivatives.estimator import Estimator
from wavelaw.derivatives.study import Study
from wavelaw.evidence.residual import describe_speeds
from wavelaw.laws.dimensions import Quantities
from wavelaw.laws.equation import Equation, pretty
from wavelaw.result.laws import FittedLaw
from wavelaw.result.parts import Band, Estimate, RecordFit
from wavelaw.rounding import round_digits
from wavelaw.thresholds import MATTERS, NEAR_NYQUIST

# Definitions, and what follows from mathematics or round-off.
_SLIPS = {
    1e3: "a metric prefix, such as km/s for m/s",
    1e6: "a metric prefix, such as µs for s",
    1e2: "centimetres for metres",
    1 / 0.3048: "feet for metres",
    2 * math.pi: "Hz for rad/s",
}

# Conventions.
#: Records that a message names.
_MOST_NAMED = 5
#: A dimensionless coefficient beyond this factor from 1 is more often a slip than physics.
#: The second is for a term that may hold a constant of the geometry, as a plate's holds 1/12.
_SURPRISING, _SURPRISING_OF_A_SHAPE = 8.0, 500.0


def is_bare_line(study: Study) -> bool:
    """Whether the further axes of a straight line add nothing to a record that has only its own."""
    first = study.geometries[0]
    levels, record = list(first.unresolved.values()), first.record
    is_straight = len(first.axes) == 2 and bool(levels) and np.isfinite(levels).all()
    return bool(is_straight and is_uniform(study.medium) and not (record.source or record.others))


def list_dissent(records: Sequence[RecordFit]) -> list[str]:
    """A clause, if the records contradict each other."""
    odd = [fit.name for fit in records if fit.disagrees]
    verb = "disagrees with the rest" if len(odd) == 1 else "disagree"
    return [
        f"the records do not all obey one equation: {_name_some(odd)} {verb}. Check the medium, "
        "units and positions there, or leave such records out"
    ] * bool(odd)


def list_warnings(
    equation: Equation | None,
    fails: bool,
    study: Study,
    estimator: Estimator,
    records: Sequence[RecordFit],
    dispersion: Dispersion,
) -> list[str]:
    """`equation` is None if none was found, and `fails` if it leaves more than noise."""
    warnings = describe_aliasing(estimator.near_nyquist)
    if equation and not any(parameter.is_recovered for parameter in study.medium.values()):
        warnings += describe_unit_slips(equation, study.library.quantities)
    first = study.geometries[0]
    if fails:
        speeds = describe_speeds(dispersion, first.axes[:-1], first.record.dimensionless)
        warnings = speeds + warnings
    if dispersion.failure:
        warnings.append(f"The dispersion curves could not be measured. {dispersion.failure}")
    if silent := [fit.name for fit in records if not fit.coefficients]:
        warnings.append(
            f"No wave stands above the noise in {_name_some(silent)}, which adds nothing."
        )
    notes = dict.fromkeys(note for geometry in study.geometries for note in geometry.notes)
    return [*warnings, *notes, *estimator.notes]


def _name_some(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")


def describe_aliasing(shares: Mapping[str, float]) -> list[str]:
    """A warning for each coarse axis, from the share of the power near its Nyquist limit."""
    return [
        f"{share:.0%} of the signal along {axis} has under 2.5 samples a cycle, so it may be "
        f"aliased. Sample {axis} more densely, or filter out the shortest waves."
        for axis, share in shares.items()
        if share > NEAR_NYQUIST
    ]


def describe_alias(law: FittedLaw, band: Band | None, geometry: Geometry) -> str:
    """A clause, if an even line's waves are more simply those of a wavenumber beyond its Nyquist's.

    Aliasing shifts k by a multiple of 2π over the spacing, and keeps the group speed. So the
    tangent to k(w) then misses the origin by more than Nyquist's wavenumber.
    """
    axis, record = geometry.axes[0], geometry.record
    if len(geometry.axes) > 2 or not (band and law.relation):
        return ""
    if not (even := find_even_nodes(record.receivers()[:, record.space.index(axis)])):
        return ""
    # Two close frequencies give the slope.
    f = np.mean(band.frequency) * np.array([0.999, 1.001])
    k = law.wavenumber(f) / (2 * np.pi)
    if not np.all(np.abs(k.imag) < k.real):
        return ""
    slowness, offset = np.polyfit(f, k.real, 1)
    if abs(offset) * (even[0][1] - even[0][0]) < 0.5:
        return ""
    speed = f"{round_digits(1 / abs(slowness), 2):g}" + " m/s" * (not record.dimensionless)
    return (
        f"the samples may be aliased: waves of roughly {speed} that are shorter than two spacings "
        f"along {axis} would look the same. Place the receivers closer together, or unevenly"
    )


def describe_crossing(estimate: Estimate) -> list[str]:
    """A warning if waves pass along a line clearly faster than the declared v."""
    terms = zip(estimate.equation.pairs, estimate.intervals, strict=True)
    return [
        f"The waves pass along the line at {value**0.5:.3g} times the declared v. Plane waves "
        f"that cross it at {math.degrees(math.acos(value**-0.5)):.0f}° do this. Otherwise, check v."
        for (value, term), (low, _) in terms
        if estimate.equation.order == 2
        and dict(term.powers) == {"v": 2}
        and low > (1 + MATTERS) ** 2
        if term.degree == 1 and term.order == 2
    ]


def describe_unit_slips(equation: Equation, quantities: Quantities) -> list[str]:
    """A warning for each dimensionless coefficient of a linear term that is far from 1."""
    warnings = []
    dimensions = equation.coefficient_dimensions(quantities)
    for (value, term), dimension in zip(equation.pairs, dimensions, strict=True):
        if dimension.exponents or not term.powers or term.degree > 1 or not value:
            continue
        limit = (
            _SURPRISING_OF_A_SHAPE
            if term.order > 2 and len(dict(term.powers).keys() - {"v"})
            else _SURPRISING
        )
        if abs(math.log(abs(value))) > math.log(limit):
            name, power = max(term.powers, key=lambda pair: abs(pair[1]))
            factor = abs(value) ** (1 / power)
            # By convention, a factor within 15% of a known slip suggests it.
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
