"""Leaving out where sources act, once the equation of the rest of the record confirms them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from wavelaw.data.prepared import PreparedRecord, Treatment
from wavelaw.derivatives.estimator import Estimator, NoSupportError
from wavelaw.derivatives.study import Study
from wavelaw.derivatives.subsets import find_best_subsets, find_short_equation
from wavelaw.laws.equation import Equation
from wavelaw.preparation.sources.locating import SourceCandidate, find_candidates, fit_robustly
from wavelaw.preparation.sources.patch import Patch
from wavelaw.result.parts import ActingSource
from wavelaw.thresholds import MATTERS, SOURCE_CONTRAST, SOURCE_VOLUME

#: The sources in each record that has some, by its place in the dataset.
Sources = Mapping[int, Sequence[ActingSource]]

# Limits on time and memory.
#: The single terms of each left side among which a first equation is chosen.
_CANDIDATES = 4
#: If this many of the clearest records show no source, the others are not searched.
_LOOKED_AT = 2


def mask_sources(study: Study, estimator_of: Callable[[Study], Estimator]) -> tuple[Study, Sources]:
    """The study with a mask over each source; the same one if none acts.

    A one-term equation points to suspects. They are masked, and the best short equation of what
    remains must need the same force: one that is strong, compact, and drives the waves.
    """
    estimator = estimator_of(study)
    candidates = [
        (order, matrix.terms[place])
        for order, matrix in estimator.matrices.items()
        if matrix.accuracy.holds_waves
        for [place] in find_best_subsets(matrix, keep=_CANDIDATES)[0]
    ]
    if not candidates:
        return study, {}
    # Terms outside the library count too, or a term that it lacks would pass for a force.
    best = find_short_equation(*estimator.matrices.values())
    # Where a longer equation already holds, what one term lacks is no force.
    holds = estimator.name == "spectral" and best.misfit < MATTERS**2
    # No single term describes both P and S waves.
    exact = best.equation if holds or study.records[0].others else None
    patches: dict[int, Patch] = {}
    proposed: dict[int, list[ActingSource]] = {}
    for number, shown in enumerate(estimator.denoise()):
        if number >= _LOOKED_AT and not proposed:
            break
        place = shown.place
        patch = Patch(shown, study.geometries[place], study.closures[place], study.medium)
        found = _find_in_record(study, place, patch, exact or fit_robustly(patch, candidates))
        if likely := [
            s for s in found if s.volume < SOURCE_VOLUME and s.contrast > SOURCE_CONTRAST / 2
        ]:
            patches[place], proposed[place] = patch, [one.source for one in likely]
    if not proposed:
        return study, {}
    trial = _mask_study(study, proposed)
    try:
        equation = find_short_equation(*estimator_of(trial).matrices.values()).equation
    except NoSupportError:
        return study, {}
    confirmed = {
        place: own
        for place, patch in patches.items()
        if (
            own := [
                _follow(study, place, patch, equation, one.source)
                for one in _find_in_record(study, place, patch, equation)
                if one.is_source
            ]
        )
    }
    if not confirmed:
        return study, {}
    if _are_alike(proposed, confirmed):
        return trial, {
            place: [
                replace(new, region=old.region)
                for old, new in zip(proposed[place], own, strict=True)
            ]
            for place, own in confirmed.items()
        }
    return _mask_study(study, confirmed), confirmed


def _find_in_record(
    study: Study, place: int, patch: Patch, equation: Equation
) -> list[SourceCandidate]:
    record = study.geometries[place].record
    return find_candidates(patch, equation, record.source, record.extents)


def _follow(
    study: Study, place: int, patch: Patch, equation: Equation, source: ActingSource
) -> ActingSource:
    """With its wavelet and its duration over the times that the patch had no room for."""
    if patch.is_whole:
        return source
    extents = study.geometries[place].record.extents
    for one in find_candidates(patch.zoom(source.position), equation, source.position, extents)[:1]:
        region = {**source.region, "t": one.source.region["t"]}
        return replace(one.source, region=region)
    return source


def _are_alike(first: Sources, second: Sources) -> bool:
    """Whether the regions differ too little to be worth another pass."""
    if {place: len(own) for place, own in first.items()} != {p: len(o) for p, o in second.items()}:
        return False
    # The share is by trial.
    return all(
        np.abs(np.subtract(old.region[axis], ends)).max() <= 0.15 * np.ptp(ends)
        for place, own in second.items()
        for old, new in zip(first[place], own, strict=True)
        for axis, ends in new.region.items()
    )


def _mask_study(study: Study, sources: Sources) -> Study:
    each = enumerate(study.records)
    return study.with_records(_mask_record(one, sources.get(place, ())) for place, one in each)


def _mask_record(record: PreparedRecord, sources: Sequence[ActingSource]) -> PreparedRecord:
    regions = tuple(source.region for source in sources)
    return replace(
        record,
        masks=(*record.masks, *regions),
        forced=(*record.forced, *regions),
        treatments=(*record.treatments, *(_describe(record, source) for source in sources)),
    )


def _describe(record: PreparedRecord, source: ActingSource) -> Treatment:
    inside = record.within(source.region)
    metres, seconds = ("", "") if record.dimensionless else (" m", " s")

    def rounded(axis: str, value: float) -> str:
        """To a hundredth of the region, however far from zero it lies."""
        return f"{round(value, 1 - int(np.floor(np.log10(np.ptp(source.region[axis]))))):.12g}"

    where = ", ".join(f"{axis} = {rounded(axis, at)}" for axis, at in source.position.items())
    first, last = (rounded("t", end) for end in source.region["t"])
    text = (
        f"A source acts at {where}{metres}, from t = {first} to {last}{seconds}. The equation "
        f"is not tested there, on {inside.mean():.1%} of the samples."
    )
    return Treatment("sources", text, round(inside.mean() * record.count()))
