"""Traces whose time stamps jitter, or differ between receivers, brought to common even times."""

import numpy as np
from scipy import sparse, special
from scipy.interpolate import BSpline
from scipy.sparse.linalg import splu

from wavelaw.data.prepared import PreparedRecord
from wavelaw.data.record import extract_traces, find_receiver_starts
from wavelaw.data.traces import Traces, find_even_nodes
from wavelaw.thresholds import FEWEST_TIMES, INTERPOLATED_GAIN

#: (receivers, axes) positions, their (times,) stamps, and their (receivers, times) values.
_Group = tuple[np.ndarray, np.ndarray, np.ndarray]

# Conventions.
#: Of the spline.
_DEGREE = 5

# Set by trial on the tuning problems, and not calibrated.
#: A longer gap than this many steps stays empty, and samples with many of those are scattered.
_GAP = 2.2
#: The weight of the spline's roughness. It costs a wave of four samples a period 0.02%.
_PENALTY = 1e-6


def resample(record: PreparedRecord) -> PreparedRecord:
    """The record at even times. One that has them, or that has no traces, is returned as it is."""
    traces = _list_traces(record)
    steps = np.concatenate([np.diff(times) for _, times, _ in traces])
    if len(steps) < FEWEST_TIMES * len(traces) or steps.min() <= 0:
        return record
    # By trial, one step in twenty may be a gap.
    if np.quantile(steps, 0.95) > _GAP * np.median(steps):
        return record
    nodes = find_even_nodes(np.concatenate([times for _, times, _ in traces]))
    if nodes and np.median(steps) < 1.5 * np.diff(nodes[0][:2]):
        return record
    step = float(np.mean(steps[steps < _GAP * np.median(steps)]))
    first, last = (np.median([times[end] for _, times, _ in traces]) for end in (0, -1))
    if (count := round((last - first) / step) + 1) > 2 * len(steps) / len(traces):
        return record
    even = np.linspace(first, last, count)
    if (nominal := _find_nominal(traces)) is not None:
        even, values = nominal, [own for *_, own in traces]
        text = "The time stamps jitter, but the waves show that the samples were taken evenly."
    else:
        values = [_interpolate(times, own, even) for _, times, own in traces]
        text = "The times are uneven, so the traces were interpolated to even ones."
    table = Traces(np.vstack([places for places, *_ in traces]), even, np.vstack(values))
    size = table.values.size
    cells = np.arange(size)
    if record.whole:
        cells = np.sort(np.random.default_rng(0).choice(size, min(len(record), size), False))
    rows, columns = np.divmod(cells[np.isfinite(table.values.ravel()[cells])], len(even))
    return record.treat(
        "times",
        text,
        points=np.column_stack([table.receivers[rows], even[columns]]),
        values=table.values[rows, columns].astype(float),
        whole=record.whole and table,
        repair_error=max(record.repair_error, INTERPOLATED_GAIN * (nominal is None)),
    )


def _list_traces(record: PreparedRecord) -> list[_Group]:
    """One group if all receivers have the same times, and else one for each."""
    if table := record.whole or extract_traces(record):
        known = np.isfinite(table.values)
        if known.all() or find_even_nodes(table.times):
            return [(table.receivers, table.times, table.values)]
        rows = zip(table.receivers, table.values, known, strict=True)
        return [(at[None], table.times[ok], own[None, ok]) for at, own, ok in rows if ok.any()]
    starts = find_receiver_starts(record.points)
    if FEWEST_TIMES * len(starts) > len(record):
        return [(record.points[:1, :-1], record.along("t")[:1], record.values[None, :1])]
    parts = zip(
        np.split(record.points, starts[1:]), np.split(record.values, starts[1:]), strict=True
    )
    return [(points[:1, :-1], points[:, -1], values[None]) for points, values in parts]


def _find_nominal(traces: list[_Group]) -> np.ndarray | None:
    """Even times at which the samples were really taken, if only their stamps are off.

    A sample that is taken late by d is off by d u_t. That is rough, so it shows in the fourth
    differences of a trace, with a regression coefficient of 1. A wrong stamp leaves no trace.
    """
    if len({len(times) for _, times, _ in traces}) > 1:
        return None
    stamps = np.array([times for _, times, _ in traces])
    index = np.arange(stamps.shape[1])
    step, start = np.polyfit(index, stamps.mean(axis=0), 1)
    delays = (stamps - start) / step - index
    # A drift or a skew between the channels is smooth, so it would not show.
    if np.abs(delays).max() > 1 or np.mean(np.diff(delays) ** 2) < np.mean(delays**2):
        return None
    shown = expected = 0.0
    for delay, (*_, values) in zip(delays, traces, strict=True):
        errors = np.diff(delay * np.gradient(values, axis=1), 4)
        shown, expected = shown + np.sum(errors * np.diff(values, 4)), expected + np.sum(errors**2)
    return start + step * index if shown < expected / 2 else None


def _interpolate(times: np.ndarray, values: np.ndarray, even: np.ndarray) -> np.ndarray:
    """(receivers, even times) by a penalised spline (Eilers and Marx 1996); NaN in wide gaps.

    An exact spline would magnify the noise of two samples that nearly coincide.
    """
    at, wanted = ((own - even[0]) / (even[1] - even[0]) for own in (times, even))
    low, high = np.floor(min(at[0], 0)) - 1, np.ceil(max(at[-1], wanted[-1])) + 1
    knots = np.arange(low - _DEGREE, high + _DEGREE + 1)
    given, asked = (BSpline.design_matrix(own, knots, _DEGREE) for own in (at, wanted))
    size, orders = given.shape[1], np.arange(_DEGREE + 2)
    stencil = special.comb(_DEGREE + 1, orders) * (-1.0) ** orders
    rough = sparse.diags_array(stencil, offsets=orders, shape=(size - _DEGREE - 1, size))
    normal = given.T @ given + _PENALTY * rough.T @ rough + 1e-14 * sparse.eye_array(size)
    mean = values.mean(axis=1)
    found = (asked @ splu(normal.tocsc()).solve(given.T @ (values.T - mean)) + mean).T
    ends = np.r_[at[0] - 0.5, at, at[-1] + 0.5]
    gaps = np.r_[np.inf, np.diff(ends), np.inf][np.searchsorted(ends, wanted)]
    return np.where(gaps <= _GAP, found, np.nan).astype(values.dtype)
