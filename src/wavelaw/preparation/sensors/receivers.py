"""Receivers that their neighbours contradict: noisy, or uneven in gain and timing."""

import numpy as np

from wavelaw.data.prepared import Treatment
from wavelaw.preparation.sensors.table import Comparison, TraceTable
from wavelaw.signal.cosines import from_cosines, to_cosines
from wavelaw.thresholds import MINOR

# Limits on time and memory.
#: Each finds what the last one's noisy traces hid.
_ROUNDS = 8

# Set by trial on the tuning problems, and not calibrated.
#: A noisy trace's error has this many times its neighbours' power, and this share of their whole.
_NOISIER, _SWAMPED = 10.0, 0.5
#: A trace with a lower gain than this has not recorded the waves.
_DEAF = 0.15
#: More bad traces than this share are no exceptions.
_MOST_BAD = 0.15
#: Uneven receivers scatter this many times as widely as noise would make them.
_OVERDISPERSED = 2.5
#: A receiver with less than this share of the mean power shows nothing of its gain.
_QUIET = 0.02


def drop_noisy(table: TraceTable, seen: Comparison) -> list[Treatment]:
    nearest, spectra = table.around.nearest, seen.spectra.copy()
    wholes = np.median(np.sum(spectra**2, axis=1)[nearest[:, :4]], axis=1)
    errors, dropped = seen.errors, np.zeros(len(spectra), bool)
    for _ in range(_ROUNDS):
        powers = np.sum(errors**2, axis=1)
        # A low quantile, by trial, since the neighbours may be bad too.
        usual = np.maximum(np.quantile(powers[nearest], 0.3, axis=1), np.median(powers))
        predicted = spectra - errors
        squares = np.sum(predicted**2, axis=1) + 1e-300
        gains = np.sum(spectra * predicted, axis=1) / squares
        # Either the trace holds much else, or it lacks the waves. A mere gain is neither.
        swamped = powers - (gains - 1) ** 2 * squares > _SWAMPED * wholes
        deaf = (np.abs(gains) < _DEAF) & (squares > _SWAMPED * wholes)
        odd = (
            (swamped | deaf) & (powers > _NOISIER * usual) & (powers >= powers[nearest].max(axis=1))
        )
        if not odd.any():
            break
        dropped |= odd
        spectra[odd] -= errors[odd]
        errors = seen.predictor.subtract(spectra)
    rows = np.flatnonzero(dropped)
    if not 0 < len(rows) <= _MOST_BAD * len(spectra):
        return []
    table.missing[rows] = True
    count, places = len(rows), table.describe_places(rows)
    text = f"Dropped {count:,} noisy trace{'s' * (count > 1)}, at {places}."
    return [Treatment("noisy", text, len(rows) * len(table.times))]


def find_uneven(table: TraceTable, seen: Comparison) -> list[Treatment]:
    """Nothing is changed. A correction would leave smooth errors, which pass for the medium."""
    predicted, kept = seen.spectra - seen.errors, ~table.missing.all(axis=1)
    rates = to_cosines(np.gradient(from_cosines(predicted), axis=1))
    squares, found = seen.multiply(predicted, predicted) + 1e-300, []
    # A prediction that is mostly noise opposes its own error, as if the gain were low.
    kept &= squares > _QUIET * squares[kept].mean()
    squares = squares[kept]
    for name, shape in (("gain", predicted), ("timing", rates)):
        own = seen.multiply(shape, shape)[kept] + 1e-300
        scores = seen.multiply(seen.errors, shape)[kept] / np.sqrt(own)
        scores -= np.median(scores / np.sqrt(own)) * np.sqrt(own)
        scatter, share = (
            1.4826 * np.median(np.abs(s)) for s in (scores, scores / np.sqrt(squares))
        )
        if scatter > _OVERDISPERSED and share > MINOR:
            found.append(f"in {name} by about {share:.0%} of the waves")
    text = f"The receivers differ {' and '.join(found)}. Errors are estimated across receivers."
    return [Treatment("uneven", text, table.values.size)] if found else []
