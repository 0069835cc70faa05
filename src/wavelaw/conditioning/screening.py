"""Finding samples that are numbers but not measurements: fill values and dead traces."""

import numpy as np

#: Values that software commonly writes for a missing sample, without declaring them.
_FILLS = (
    *(-999, -999.25, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -999999, -32767, -32768),
    *(9999, 99999, 1e20, -1e20, 1e30, -1e30, 1e38, -1e38, 9.969209968386869e36, -3.4028235e38),
)
#: Fewer equal samples than this may be a quiet moment rather than a dead trace.
_TRACE = 8
#: An amplitude below this share of the largest is silence.
_SILENT = 1e-4
#: Next to a fixed edge the amplitude is half that one step further in, up to 8 points a wavelength.
_FADING = 0.7


def undeclared_fill(values: np.ndarray) -> float | None:
    """A customary fill value that is the field's extreme and cannot be one of its own values.

    Counts can reach -32768 or 9999 honestly, so among whole numbers it must also stand far out.
    """
    for extreme in (values.min(), values.max()) if values.size else ():
        with np.errstate(over="ignore"):
            if np.float32(extreme) not in np.array(_FILLS, dtype=np.float32):
                continue
        rest = values[values != extreme]
        if rest.size and (np.abs(rest).max() < abs(extreme) / 2 or (rest % 1).any()):
            return float(extreme)
    return None


def receiver_starts(points: np.ndarray) -> np.ndarray:
    """The first row of each receiver in (samples, axes) points sorted by position, then time."""
    moved = (points[1:, :-1] != points[:-1, :-1]).any(axis=1)
    return np.flatnonzero(np.concatenate([[True], moved]))


def dead_traces(points: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, int]:
    """(samples,) flags of the samples in dead traces, and the number of those traces.

    A trace that never changes is dead unless the field around it explains it: its nearest live
    neighbour is all but silent (the wave has not come), or it lies outside the live receivers
    and the amplitude fades towards it (a fixed boundary). The points are sorted by position.
    """
    starts = receiver_starts(points)
    counts = np.diff(starts, append=len(values))
    swing = np.maximum.reduceat(values, starts) - np.minimum.reduceat(values, starts)
    dead = (swing == 0) & (counts >= _TRACE)
    live = swing > 0
    if not dead.any() or not live.any():
        return np.zeros(len(values), dtype=bool), 0
    from scipy.spatial import KDTree

    flat, around, swing = points[starts[dead], :-1], points[starts[live], :-1], swing[live]
    tree = KDTree(around)
    nearest = tree.query(flat)[1]
    beyond = tree.query(2 * around[nearest] - flat)[1]
    outside = ((flat < around.min(axis=0)) | (flat > around.max(axis=0))).any(axis=1)
    fixed = outside & (swing[nearest] <= _FADING * swing[beyond])
    dead[np.flatnonzero(dead)[fixed | (swing[nearest] <= _SILENT * swing.max())]] = False
    return np.repeat(dead, counts), int(dead.sum())
