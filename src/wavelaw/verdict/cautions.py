"""What lowers or qualifies a verdict beyond the regression itself."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wavelaw.data.record import Record
from wavelaw.equations.equation import Equation
from wavelaw.regression.estimator import Estimator
from wavelaw.regression.study import Study
from wavelaw.result.parts import Band, Dispersion, RecordFit, SimulationCheck
from wavelaw.thresholds import MISSED, MISSED_NOISES, SOUND_CYCLES
from wavelaw.verdict.judgement import Judgement
from wavelaw.verdict.speeds import describe_speeds
from wavelaw.verdict.symptoms import aliasing, unit_slips

_MOST_NAMED = 5


def cautioned(
    judgement: Judgement,
    equation: Equation,
    study: Study,
    estimator: Estimator,
    records: Sequence[RecordFit],
    dispersion: Dispersion,
) -> Judgement:
    """The judgement in view of the acquisition, and of how well the records agree."""
    warnings, aliased = aliasing(estimator.near_nyquist)
    if study.gap:
        judgement = judgement.doubted(study.gap)
    if odd := [fit.name for fit in records if fit.disagrees]:
        judgement = judgement.doubted(
            f"The records do not all obey one equation: {_listed(odd)} "
            f"{'disagrees with the rest' if len(odd) == 1 else 'disagree'}. Check the medium, "
            "units and positions there, or leave such records out."
        )
    if aliased and judgement.verdict == "identified":
        judgement = judgement.doubted(
            "The equation fits, but the samples are so far apart that the field may be aliased."
        )
    if judgement.verdict != "not_found" and not any(p.is_recovered for p in study.medium.values()):
        warnings += unit_slips(equation, study.catalogue.quantities)
    first = study.geometries[0]
    fails = judgement.leaves_more_than_noise or judgement.verdict == "not_found"
    if fails:
        speeds = describe_speeds(dispersion, first.axes[:-1], first.record.dimensionless)
        warnings = speeds + warnings
    if dispersion.failure:
        warnings.append(f"The dispersion curves could not be measured. {dispersion.failure}")
    if silent := [fit.name for fit in records if not fit.coefficients]:
        warnings.append(f"No wave stands above the noise in {_listed(silent)}, which adds nothing.")
    notes = dict.fromkeys(note for geometry in study.geometries for note in geometry.notes)
    return replace(judgement, warnings=(*judgement.warnings, *warnings, *notes, *estimator.notes))


def after_simulation(
    judgement: Judgement,
    equation: Equation,
    check: SimulationCheck,
    record: Record,
    band: Band | None,
) -> Judgement:
    """At most ambiguous, if the simulation of a record is sound and misses its samples widely."""
    if judgement.verdict != "identified" or not (band and check.misfit and equation.is_linear):
        return judgement
    sound = band.frequency[1] * np.ptp(record.extents["t"]) <= SOUND_CYCLES
    if not (sound and check.misfit > max(MISSED, MISSED_NOISES * (check.noise or 0))):
        return judgement
    return judgement.doubted(
        f"The equation passes every test, but its simulation misses held-out samples by "
        f"{check.misfit:.0%} of their RMS. It may fail near the edges, or outside the tested band."
    )


def _listed(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
