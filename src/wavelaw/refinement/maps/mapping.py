"""Finding the form of the equation and the map of its speed together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wavelaw.data.dataset import Dataset
from wavelaw.data.medium import Medium, Parameter
from wavelaw.data.record import Record
from wavelaw.equations.dimensions import SPEED
from wavelaw.equations.effects import effects_among
from wavelaw.equations.library import laplacians
from wavelaw.equations.terms import Term
from wavelaw.observer import Observer
from wavelaw.refinement.maps.recovery import Recovered, leading_term, recover
from wavelaw.refinement.maps.sums import grid_for
from wavelaw.regression.choice import Estimation
from wavelaw.regression.estimates import evidence_for, fitted
from wavelaw.regression.estimator import Estimator
from wavelaw.regression.preparation import prepared
from wavelaw.regression.study import Study, study_of
from wavelaw.result.parts import ActingSource
from wavelaw.search.generations import evolve_each
from wavelaw.search.pic import Selection, select
from wavelaw.solvers.grid import Grid, shape_of
from wavelaw.thresholds import MATTERS, SURE

#: The most maps that are made after the first.
_ROUNDS = 5


@dataclass(frozen=True, eq=False)
class Mapped:
    """The study that is searched, with the sources that act in it.

    Attributes:
        recovered: The map in its medium; None if none was asked for, or none fits.
    """

    study: Study
    sources: tuple[ActingSource, ...]
    recovered: Recovered | None = None


def mapped(records: Sequence[Record], medium: Medium, estimation: Estimation) -> Mapped:
    """With an unknown v replaced by its map.

    The first map is that of the shortest equation which a speed balances. The search then runs
    on it, and the map is made anew for the terms that it finds, until they stay the same.
    """
    if not any(parameter.is_unknown for parameter in medium.values()):
        return Mapped(*prepared(records, medium, estimation))
    settings, clock = estimation.settings, estimation.clock
    unit = {**medium, "v": Parameter(np.ones(()), SPEED, is_recovered=True)}
    plain = study_of(records, unit, settings, Observer())
    first = wave_term(plain)
    only = replace(plain.catalogue, library={2: [first]}, probes={2: []})
    estimator = estimation.first(replace(plain, catalogue=only))
    with clock.stage("map"):
        grid = grid_of(estimator, plain)
        found = recover(estimator.views(), 2, [first], unit, grid)
    if found is None:
        guess = replace(unit["v"], values=np.full(shape_of(grid), _typical(estimator)), grid=grid)
        return Mapped(*prepared(records, {**medium, "v": guess}, estimation))
    estimation.forget()
    study, sources = prepared(_unsure(records, found), {**medium, "v": found.speed}, estimation)
    tried: set[Term] = set()
    for attempt in range(_ROUNDS):
        estimator = estimation.first(study)
        with clock.stage("map"):
            selection = _winner(estimator, study, estimation)
            # The first map knew nothing of the sources.
            again = _improved(
                found, selection, estimator, study, tried, bool(sources) and not attempt
            )
        if again is None:
            break
        found, pairs = again, zip(study.records, records, strict=True)
        masked = _unsure([replace(own, unsure=given.unsure) for own, given in pairs], found)
        study = study_of(masked, {**medium, "v": found.speed}, settings, Observer())
        estimation.forget()
    return Mapped(study, sources, found)


def wave_term(study: Study) -> Term:
    """v² times the Laplacian over the resolved axes."""
    return Term.of(laplacians(study.geometries[0].axes[:-1])[0].products, {"v": 2})


def grid_of(estimator: Estimator, study: Study) -> Grid:
    return grid_for(next(estimator.views()), Dataset(study.records, {}).extents)


def _typical(estimator: Estimator) -> float:
    """A speed of the field's own order of size."""
    *space, frequency = next(estimator.views()).wavenumbers
    return float(frequency / np.linalg.norm(space))


def _unsure(records: Sequence[Record], found: Recovered) -> list[Record]:
    return [replace(record, unsure=record.unsure + found.unsure) for record in records]


def _winner(estimator: Estimator, study: Study, estimation: Estimation) -> Selection:
    settings, terms = estimation.settings, study.catalogue
    [sides] = evolve_each([estimator], terms, settings, Observer())
    return select(estimator, sides, terms, settings, None)


def _improved(
    found: Recovered,
    selection: Selection,
    estimator: Estimator,
    study: Study,
    tried: set[Term],
    is_stale: bool,
) -> Recovered | None:
    """The next map, after a search on this one; None if this one stands, or none can be made."""
    matrix, chosen, terms = selection.side.matrix, selection.chosen, _led_by_speed(selection)
    if not terms:
        return None
    if (matrix.order, terms[0], set(terms)) == (found.order, found.terms[0], set(found.terms)):
        hidden = _taken_up(selection, found, estimator, study.medium, tried)
        tried.update(hidden)
        terms += hidden
        if not (hidden or is_stale):
            # The term matrix knows the map's level better than the local sums do.
            fit, place = fitted(matrix, chosen), selection.terms.index(terms[0])
            value, width = (
                a[place] * matrix.to_si[chosen[place]] for a in (fit.coefficients, fit.half_widths)
            )
            return found.scaled(value) if abs(abs(value) - 1) > width else None
    return recover(estimator.views(), matrix.order, terms, study.medium, found.map.grid)


def _led_by_speed(selection: Selection) -> list[Term]:
    """The terms, the leading one first; none unless a power of v leads."""
    matrix, chosen = selection.side.matrix, selection.chosen
    sizes = np.abs(fitted(matrix, chosen).coefficients) * matrix.to_size[list(chosen)]
    leading = leading_term(selection.side.equation(chosen), sizes)
    return [leading, *(term for term in selection.terms if term != leading)] if leading else []


def _taken_up(
    selection: Selection, found: Recovered, estimator: Estimator, medium: Medium, tried: set[Term]
) -> list[Term]:
    """At most one linear effect that would matter, had the map not imitated most of it.

    So it is with anisotropy round a single source, where each place has its own direction.
    """
    side, chosen = selection.side, selection.chosen
    matrix = side.matrix
    places = [
        i
        for i in effects_among(matrix.terms[: side.size], matrix.order)
        if i not in chosen and matrix.terms[i].degree == 1 and matrix.terms[i] not in tried
        if evidence_for(matrix, chosen, i) > SURE
    ]
    if not places:
        return []
    kept = found.kept(estimator.views(), [matrix.terms[i] for i in places], medium)
    gains = (matrix.unexplained(chosen) - matrix.unexplained_with(chosen)[places]) / kept**2
    best = int(np.argmax(gains))
    return [matrix.terms[places[best]]] * bool(gains[best] > (MATTERS / 2) ** 2)
