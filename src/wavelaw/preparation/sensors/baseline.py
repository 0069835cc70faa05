"""What each recorder adds beneath the waves: a level, an offset, a drift, and mains hum."""

from itertools import product

import numpy as np
from scipy import ndimage, optimize

from wavelaw.data.prepared import PreparedRecord, Treatment
from wavelaw.preparation.sensors.table import TraceTable
from wavelaw.signal.taper import make_tukey
from wavelaw.thresholds import INTERPOLATED_GAIN, MINOR, SURE

# Definitions, and what follows from mathematics or round-off.
#: In Hz. The true frequency is within the second share of one of them.
_MAINS, _OFF_PITCH = (50.0, 60.0), 0.01
#: In Hz. A hum is removed only if its phase holds over the whole record.
_PITCH_TOLERANCE = 1e-6

# Limits on time and memory.
#: Of the mains, that are looked for.
_HARMONICS = 15

# Set by trial on the tuning problems, and not calibrated.
#: Offsets or drifts stand this far above the next slow shapes in what neighbours do not share.
_ABOVE_SLOW = 3.0
#: The frequencies that a line is compared with, in cycles over the record, and how far its power
#: must exceed the most of theirs. Noise does so once in 10^4 times.
_FLANKS, _ABOVE_FLANKS = np.array([-6, -5, -4, -3, 3, 4, 5, 6]), 8.0
#: The mains keep their phase for about this many seconds.
_STEADY = 4.0


def remove_level(record: PreparedRecord) -> PreparedRecord:
    """The record less its mean, if that lies far from zero for the field's swing.

    On such a level, a product such as u u_x cannot be told from its linear part.
    """
    level = float(record.values.mean())
    if not 0 < SURE * record.values.std() < abs(level):
        return record
    text = f"The field is taken relative to its mean level of {level:.6g}."
    return record.apply(lambda values: values - level).treat("level", text, level=level)


def remove_offsets(table: TraceTable) -> list[Treatment]:
    slow = np.polynomial.legendre.legvander(np.linspace(-1, 1, len(table.times)), 5).T
    slow /= np.linalg.norm(slow, axis=1, keepdims=True)
    rough = table.around.measure_roughness(table.values @ slow.T.astype(table.values.dtype))
    sizes = np.median(np.abs(rough), axis=0) / np.sqrt(len(table.times))
    found = sizes[:2] > max(_ABOVE_SLOW * sizes[2:].max(), MINOR * table.size)
    if not found.any():
        return []
    shapes = slow[: 1 + found[1]]
    heights = _fit_where_quiet(table, slice(None), shapes)
    heights -= np.column_stack([_fit_smooth(table.receivers, own) for own in heights.T])
    for rows in table.parts():
        table.values[rows] -= heights[rows] @ shapes
    table.repair_error = max(table.repair_error, INTERPOLATED_GAIN)
    what = "an offset and a drift" if found[1] else "an offset"
    share = np.sqrt(np.sum(heights**2) / table.values.size) / table.size
    text = f"Removed {what} from each trace, of {share:.1%} of the field's RMS."
    return [Treatment("offsets", text, table.values.size)]


def remove_hum(table: TraceTable) -> list[Treatment]:
    if table.step * 2 * min(_MAINS) >= 1:
        return []
    pieces = max(round(np.ptp(table.times) / _STEADY), 1)
    edges = np.linspace(0, len(table.times), pieces + 1).astype(int).tolist()
    pitches, squares = [], 0.0
    for times in map(slice, edges, edges[1:]):
        lines, shared = _find_hum(table, times)
        if not lines:
            continue
        slow = np.vander(np.linspace(-1, 1, times.stop - times.start), 2).T
        shapes = _list_sinusoids(lines, table.times[times])
        heights = _fit_where_quiet(table, times, np.vstack([shapes, slow]))[:, : len(shapes)]
        hum = (np.median(heights, axis=0, keepdims=True) if shared else heights) @ shapes
        table.values[:, times] -= hum
        pitches.append(lines[0])
        squares += np.mean(hum**2) / pieces
    if not pitches:
        return []
    table.repair_error = max(table.repair_error, INTERPOLATED_GAIN)
    share = np.sqrt(squares) / table.size
    text = f"Removed hum at {np.median(pitches):.3g} Hz, of {share:.1%} of the field's RMS."
    return [Treatment("hum", text, table.values.size)]


def _list_sinusoids(lines: list[float], times: np.ndarray) -> np.ndarray:
    """(2 lines, times) a cosine and a sine for each frequency in Hz."""
    phases = 2 * np.pi * np.outer(lines, times - times[0])
    return np.vstack([np.cos(phases), np.sin(phases)])


def _find_hum(table: TraceTable, times: slice) -> tuple[list[float], bool]:
    """The frequencies that hum, and whether all traces have it alike."""
    values, elapsed = table.values[:, times], table.times[times] - table.times[times][0]
    taper, nyquist, size = np.hanning(len(elapsed)), 0.5 / table.step, table.size
    flanks = np.append(0, _FLANKS) / elapsed[-1]
    if not any(flanks.max() < mains < nyquist - flanks.max() for mains in _MAINS):
        return [], False
    values = (values - values.mean(axis=1, keepdims=True)) * (taper / taper.sum())

    def amplitudes(frequencies: np.ndarray) -> np.ndarray:
        phases = 2 * np.pi * np.outer(elapsed, frequencies)
        return values @ np.cos(phases) + 1j * (values @ np.sin(phases))

    def kinds(frequency: float) -> np.ndarray:
        inside = flanks.max() < frequency < nyquist - flanks.max()
        return (
            _classify_line(table, amplitudes(frequency + flanks), size)
            if inside
            else np.zeros(2, bool)
        )

    def pitch(mains: float) -> float:
        tried = mains * (1 + _OFF_PITCH * np.linspace(-1, 1, 11))
        best = tried[np.mean(np.abs(amplitudes(tried)) ** 2, axis=0).argmax()]
        if not kinds(best).any():
            return np.nan
        return optimize.minimize_scalar(
            lambda at: -np.mean(np.abs(amplitudes(np.array([at]))) ** 2),
            bounds=best + mains * _OFF_PITCH / 5 * np.array([-1, 1]),
            options={"xatol": _PITCH_TOLERANCE},
        ).x

    for fundamental in filter(np.isfinite, map(pitch, _MAINS)):
        found = {n * fundamental: kinds(n * fundamental) for n in range(1, _HARMONICS + 1)}
        lines = [line for line, own in found.items() if own.any()]
        return lines, not any(own[1] for own in found.values())
    return [], False


def _classify_line(table: TraceTable, amplitudes: np.ndarray, size: float) -> np.ndarray:
    """Whether a line hums alike on all traces, and whether on each in its own way.

    Of the (receivers, frequencies) amplitudes the first are the line's, and the rest its flanks'.
    A mode that rings at that frequency does neither, since it varies smoothly in space.
    """
    mean = amplitudes.mean(axis=0)
    rest = amplitudes - mean
    smooth = np.abs(np.mean(rest * rest[table.around.nearest[:, 0]].conj(), axis=0).real)
    powers = np.array(
        [np.abs(mean) ** 2, np.mean(np.abs(table.around.measure_roughness(rest)) ** 2, axis=0)]
    )
    chance = 3 * np.mean(np.abs(rest[:, 0]) ** 2) / np.sqrt(len(rest))
    # The margins are by trial.
    is_wave = smooth[0] > 3 * smooth[1:].max() + 0.05 * powers[0, 0] + min(chance, powers[1, 0])
    least = np.maximum(_ABOVE_FLANKS * powers[:, 1:].max(axis=1), (MINOR * size / 10) ** 2)
    return (powers[:, 0] > least) & ~is_wave


def _fit_where_quiet(table: TraceTable, times: slice, shapes: np.ndarray) -> np.ndarray:
    """(receivers, shapes) their heights in each trace, fitted mostly where it is quiet.

    So a passing wave keeps its own mean. The ends count little, or lasting waves would leak in.
    """
    count, heights = shapes.shape[1], []
    pairs = (shapes[:, None] * shapes).reshape(-1, count)
    for rows in table.parts():
        values = table.values[rows, times].astype(float)
        # The taper, and the most that a quiet stretch may weigh, are by trial.
        weights = known = make_tukey(count, 0.25) * ~table.missing[rows, times] + 1e-9
        for _ in range(5):
            normal = (weights @ pairs.T).reshape(-1, len(shapes), len(shapes))
            own = np.linalg.solve(normal, ((weights * values) @ shapes.T)[..., None])[..., 0]
            loudness = (values - own @ shapes) ** 2
            for _ in range(2):
                loudness = ndimage.uniform_filter1d(loudness, max(count // 8, 3)).clip(0)
            weights = known / (loudness / (loudness.mean(axis=1, keepdims=True) + 1e-300) + 1e-3)
        heights.append(own)
    return np.concatenate(heights)


def _fit_smooth(receivers: np.ndarray, values: np.ndarray) -> np.ndarray:
    """(receivers,) what belongs to the field: the sum of long cosines that BIC prefers, if any."""
    count, axes = receivers.shape
    phases = np.pi * (receivers - receivers.min(axis=0)) / np.ptp(receivers, axis=0)
    best, least = np.zeros(count), count * np.log(np.mean(values**2) + 1e-300)
    for side in (n for n in (1, 2, 3, 4, 6, 8, 12, 16, 24) if n**axes <= min(count / 3, 300)):
        orders = np.array(list(product(range(side), repeat=axes)))
        basis = np.cos(phases[:, None] * orders).prod(axis=-1)
        fit = basis @ np.linalg.lstsq(basis, values)[0]
        cost = count * np.log(np.mean((values - fit) ** 2) + 1e-300) + len(orders) * np.log(count)
        if cost < least:
            best, least = fit, cost
    return best
