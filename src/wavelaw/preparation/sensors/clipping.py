"""Samples that a recorder held at the end of its range, and what they should have been.

They are restored by least squares on the errors of a linear prediction, as for audio by Janssen,
Veldhuis and Vries (1986), but across receivers at each frequency.
"""

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from wavelaw.data.prepared import PreparedRecord, Treatment
from wavelaw.preparation.sensors.table import TraceTable
from wavelaw.signal.cosines import from_cosines, to_cosines
from wavelaw.signal.prediction import Predictor, estimate_error_power
from wavelaw.signal.taper import make_tukey
from wavelaw.thresholds import RESTORED

# Limits on time and memory.
#: Each round restores the samples, and learns the spectrum again from the result.
_ROUNDS, _STEPS = 6, 60

# Set by trial on the tuning problems, and not calibrated.
#: A limit holds at least this many samples, and this many times as many as the values just inside.
_FEWEST, _PILED = 12, 5
#: The values just inside: this share of the way from the limit to the median.
_INSIDE = 0.02
#: A trace with a larger share of clipped samples says too little of the rest.
_MOST_CLIPPED = 0.5
#: Samples that are solved for beyond either end.
_BEYOND = 10


def find_saturated(values: np.ndarray) -> np.ndarray:
    """Which samples pile up at the highest or the lowest value.

    Smooth crests and counts pile up too, but no more than just inside. A still level is no limit:
    the waves near it ever more slowly, so the values just inside it are as many.
    """
    flags = np.zeros(values.shape, bool)
    some = values.ravel()[:: 1 + values.size // 200_000]
    middle = np.median(some)
    for limit in (values.min(), values.max()):
        held = values == limit
        if held.sum() < _FEWEST or held.mean() > 0.5:
            continue
        distances = np.abs(values[~held] - limit)
        # In coarse counts it must reach the next level.
        reach = max(_INSIDE * abs(limit - middle), 1.5 * distances.min())
        if held.sum() > _PILED * np.sum(distances <= reach):
            flags |= held
    return flags


def find_clipped(table: TraceTable) -> np.ndarray:
    """At the recorder's limits; or, where gains were applied later, at each trace's own."""
    flags = find_saturated(table.values)
    for extreme in (table.values.min(axis=1), table.values.max(axis=1)):
        held = table.values == extreme[:, None]
        for row in np.flatnonzero((held[:, 2:] & held[:, 1:-1] & held[:, :-2]).any(axis=1)):
            flags[row] |= _find_flat_tops(table.values[row], held[row])
    return flags & ~table.missing


def _find_flat_tops(trace: np.ndarray, held: np.ndarray) -> np.ndarray:
    """`held`, if the trace runs into that value steeply, where a crest or a still level is slow."""
    edges = np.abs(np.diff(trace))[held[1:] != held[:-1]]
    levels = np.diff(np.unique(trace))
    if len(edges) < 2 or held.mean() > 0.5:
        return np.zeros_like(held)
    # By trial, steeply is over three of the record's counts.
    return held & (edges.mean() > max(_INSIDE * np.ptp(trace), 3 * np.quantile(levels, 0.25)))


def restore_clipped(table: TraceTable, clipped: np.ndarray) -> list[Treatment]:
    """Give the samples the values that all others make likeliest, and no lower than they were."""
    lost = clipped.mean(axis=1) > _MOST_CLIPPED
    table.missing[lost], clipped = True, clipped & ~lost[:, None]
    held = table.values[clipped]
    for times in table.list_stretches():
        if clipped[:, times].any() or lost.any():
            own = table.values[:, times], clipped[:, times], table.missing[:, times]
            table.values[:, times] = _inpaint(table, *own)
    added = np.sum((table.values[clipped] - held) ** 2) / (table.values.size * table.size**2)
    table.repair_error = max(table.repair_error, RESTORED**2 * float(added))
    text = f"Restored {len(held):,} clipped samples ({clipped.mean():.2%}) from those around them."
    text += f" Dropped {lost.sum():,} of the traces as too much clipped." * bool(lost.any())
    ends = 0
    # A crest that an end of the record cuts has samples on one side only, and is restored poorly.
    for flags, missing in ((clipped, table.missing), (clipped[:, ::-1], table.missing[:, ::-1])):
        if len(runs := np.argmin(flags[flags[:, 0]], axis=1)):
            # The share of such crests and the cap are by trial.
            count = min(int(np.quantile(runs, 0.75)), flags.shape[1] // 8)
            missing[:, :count], ends = True, ends + count
    text += f" Dropped {ends:,} times at the ends, where that is not possible." * bool(ends)
    return [Treatment("clipping", text, len(held))]


def _inpaint(
    table: TraceTable, values: np.ndarray, clipped: np.ndarray, missing: np.ndarray
) -> np.ndarray:
    # What lies beyond the ends is unknown too. The transform would take it for a mirror image.
    beyond = ((0, 0), (_BEYOND, _BEYOND))
    level = values.mean(dtype=float)
    field = np.pad(values - level, beyond, "symmetric")
    unknown, inside = (
        np.pad(clipped | missing, beyond, constant_values=True),
        field[:, _BEYOND:-_BEYOND],
    )
    held = inside[clipped]
    outward = np.sign(values - np.median(values, axis=1, keepdims=True))[clipped]
    for _ in range(_ROUNDS):
        field[unknown] += _solve_change(table, field, unknown)
        inside[clipped] = held + outward * (outward * (inside[clipped] - held)).clip(0)
    return inside + level


def _solve_change(table: TraceTable, values: np.ndarray, unknown: np.ndarray) -> np.ndarray:
    """It minimises the errors of prediction, each over its frequency's usual power."""
    # The taper is by trial, and the solver's tolerance a limit on time.
    spectra = to_cosines(values * make_tukey(values.shape[1], 0.15))
    predictor = Predictor.of(table.around, spectra)
    power, scratch = estimate_error_power(predictor.subtract(spectra)), np.zeros_like(values)

    def gradient(field: np.ndarray) -> np.ndarray:
        weighted = predictor.subtract(to_cosines(field)) / power
        return from_cosines(predictor.subtract(weighted, transposed=True))[unknown]

    def curvature(change: np.ndarray) -> np.ndarray:
        scratch[unknown] = change
        return gradient(scratch)

    operator = LinearOperator((int(unknown.sum()),) * 2, curvature, dtype=float)
    return cg(operator, -gradient(values), rtol=1e-4, maxiter=_STEPS)[0]


def drop_clipped(record: PreparedRecord) -> tuple[PreparedRecord, list[Treatment]]:
    """For samples that form no traces, and so cannot be restored."""
    clipped = find_saturated(record.values)
    if not (count := int(clipped.sum())):
        return record, []
    text = f"Dropped {count:,} clipped samples ({clipped.mean():.2%})."
    return record.take(~clipped), [Treatment("clipping", text, count)]
