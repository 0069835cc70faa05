"""The fitted field of each record, by whichever route follows its samples best."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np
from scipy import ndimage

from wavelaw.data.geometry import resolve_geometry
from wavelaw.data.prepared import PreparedRecord
from wavelaw.data.record import Record
from wavelaw.data.spectra import DispersionTable, Measurement, Spectra
from wavelaw.data.traces import find_even_nodes
from wavelaw.derivatives.patches import list_network_patches, list_spectral_patches
from wavelaw.derivatives.spectral.plan import SegmentPlan
from wavelaw.errors import InputError
from wavelaw.evidence.moments.evidence import TermEvidence
from wavelaw.evidence.waves.evidence import WaveEvidence
from wavelaw.evidence.waves.field import MOST_SAMPLES, is_rough, list_wave_patches, widen_ends
from wavelaw.laws.terms import FIELD
from wavelaw.result.discovery import Discovery
from wavelaw.result.field import FittedField
from wavelaw.result.patches import GriddedField, Patch
from wavelaw.signal.gather import grid_traces
from wavelaw.thresholds import FLAT

_TABLE = "A dispersion table holds wavenumbers, and no field. Use simulate for the law's waves."
_UNFITTED = (
    "No wave stands out of the noise, or the receivers are too far apart to tell what lies between "
    "them, or the data is too large. Record with more receivers, or run a smaller part by itself."
)

# Limits on time and memory.
#: Of all grids together. No further patch is made beyond it.
_MOST_VALUES = 3_000_000

# Set by trial on the tuning problems, and not calibrated.
#: Exact waves that leave less than this share of the field's RMS beat a fit that knows no law.
_CLOSE = 0.1


def fit_wavefield(
    given: Sequence[Measurement],
    prepared: Sequence[Measurement],
    waves: WaveEvidence | None,
    terms: TermEvidence | None,
    found: Discovery,
) -> FittedField:
    """The field in the frame and on the level of the `given` data, before it was `prepared`."""
    fields = [one for one in given if not isinstance(one, DispersionTable)]
    if not fields:
        return FittedField(lack=_TABLE)
    patches: list[Patch] = []
    size = 0
    try:
        for patch in chain.from_iterable(
            _list_patches(one, place, waves, terms, found)
            for place, one in enumerate(prepared)
            if not isinstance(one, DispersionTable)
        ):
            patches.append(_undo_conditioning(patch, prepared[patch.record], fields[patch.record]))
            size += patch.field.cosines.size if isinstance(patch.field, GriddedField) else 0
            # The components of a vector field come together.
            if size > _MOST_VALUES and patch.component == found.equations[-1].component:
                break
    except Exception as error:  # The law stands without it, and `predict` tells the cause.
        return FittedField(lack=f"Fitting it failed with {type(error).__name__}: {error}")
    first = fields[0]
    receivers = np.vstack(
        [one.receivers() if isinstance(one, Record) else one.receivers for one in fields]
    )
    pairs = zip(first.space, receivers.T, strict=True)
    fixed = {axis: float(along[0]) for axis, along in pairs if np.ptp(along) == 0}
    axes = (*first.space, "t" if isinstance(first, Record) else "f")
    return FittedField(axes, fixed, len(fields), tuple(patches), _UNFITTED)


def _list_patches(
    data: Record | Spectra,
    place: int,
    waves: WaveEvidence | None,
    terms: TermEvidence | None,
    found: Discovery,
) -> Iterator[Patch]:
    """Those of the first route that has any. One that holds only at the receivers comes last."""
    routes = _list_lawless_routes(data, place, terms, found)
    if waves and waves.ranking.no_law < 0.5 and (fit := waves.ranking.branch.fit):
        # Of a large record, the waves are fitted to a part.
        is_whole = data.count() <= MOST_SAMPLES and not any(one.unused for one in fit.gathers)
        leads = (
            is_whole and (waves.ranking.branch.misfit or 0) < _CLOSE and found.equation.is_linear
        )
        routes.insert(0 if leads else len(routes), list_wave_patches(waves.ranking, data, place))
    fallback: Iterator[Patch] = iter(())
    for route in routes:
        if (first := next(route, None)) is None:
            continue
        if not (isinstance(first.field, GriddedField) and first.field.coarse[:-1].any()):
            return chain([first], route)
        fallback = chain([first], route)
    return fallback


def _list_lawless_routes(
    data: Record | Spectra, place: int, terms: TermEvidence | None, found: Discovery
) -> list[Iterator[Patch]]:
    """The patches of each fit that assumes no law, the best first. They are made when read."""
    if isinstance(data, Spectra):
        return [_grid_spectra(data, place)]
    record = PreparedRecord.of(data)
    if not terms:
        return [_filter_traces(record, place)]
    routes = {}
    if spectral := terms.derivatives.spectral:
        routes["spectral"] = list_spectral_patches(spectral.plans[place], record, place)
    if network := terms.derivatives.network:
        routes["network"] = list_network_patches(network, record, place)
    errors = {one.estimator: one.held_out_error for one in found.derivatives.opinions}
    return [routes[name] for name in sorted(routes, key=lambda name: errors.get(name) or math.inf)]


def _filter_traces(record: PreparedRecord, place: int) -> Iterator[Patch]:
    """As the spectral estimator would have, had it run."""
    try:
        gather = grid_traces(resolve_geometry(record))
    except InputError:  # There are too few receivers, or no complete traces.
        return
    yield from list_spectral_patches(SegmentPlan.of(gather, (), ()), record, place)


def _grid_spectra(data: Spectra, place: int) -> Iterator[Patch]:
    """The values themselves, if the receivers lie on an even grid."""
    receivers, count = data.receivers, len(data.space)
    slack = FLAT * np.ptp(receivers, axis=0).max()
    varying = np.flatnonzero(np.ptp(receivers, axis=0) > slack).tolist()
    grids = [grid for i in varying if (grid := find_even_nodes(receivers[:, i]))]
    nodes = [*(along for along, _ in grids), data.frequencies]
    if len(grids) < len(varying) or math.prod(map(len, nodes[:-1])) > 3 * len(receivers):
        return
    values = np.full(tuple(map(len, nodes)), np.nan, complex)
    values[tuple(index for _, index in grids)] = data.values
    if (missing := np.isnan(values)).any():
        nearest = ndimage.distance_transform_edt(
            missing, return_distances=False, return_indices=True
        )
        values = values[tuple(nearest)]
    coarse = [is_rough(values, axis) for axis in range(values.ndim)]
    field = GriddedField.of(nodes, values, ~missing, coarse)
    ends = [receivers.min(axis=0) - slack, receivers.max(axis=0) + slack]
    box = np.column_stack([ends, widen_ends(data.frequencies)])
    order = [*varying, count, *(i for i in range(count) if i not in varying)]
    yield Patch(place, FIELD, np.eye(count + 2)[:, [*order, -1]], box[:, order], 0.0, field)


def _undo_conditioning(patch: Patch, prepared: Measurement, given: Record | Spectra) -> Patch:
    """With the level that was removed, and for points in the axes from which a line was turned."""
    if not (isinstance(prepared, PreparedRecord) and isinstance(given, Record)):
        return patch
    [part] = (one for one in prepared.parts() if one.component == patch.component)
    patch = replace(patch, level=patch.level + part.level)
    if part.frame is None:
        return patch
    # Turning may have put receivers on the line that stray a little from it.
    frame, box, across = part.frame @ patch.frame, patch.box.copy(), patch.field.covered.ndim
    offsets = (given.receivers() @ frame[:-2] + frame[-1])[:, across:-1]
    slack = FLAT * np.ptp(offsets, axis=0) + 1e-9 * np.ptp(box[:, 0])
    box[0, across:] = np.minimum(box[0, across:], offsets.min(axis=0) - slack)
    box[1, across:] = np.maximum(box[1, across:], offsets.max(axis=0) + slack)
    return replace(patch, frame=frame, box=box)
