"""Receivers that their neighbours contradict: reversed, noisy, or uneven in gain and timing."""

from dataclasses import dataclass

import numpy as np

from wavelaw.conditioning.prediction import Predictor, faded, spectra_of, traces_of, usual_power
from wavelaw.conditioning.table import Table
from wavelaw.data.treatment import Treatment

#: Standard errors by which a trace must oppose its prediction, and the least share of it.
_OPPOSES, _INVERTED = 4.5, 0.4
#: Turning it must remove this share of the error round it. Other faults may lie there too.
_MENDED = 0.3
#: A noisy trace's error has this many times its neighbours' power, and this share of their whole.
_NOISIER, _SWAMPED = 10.0, 0.5
#: A trace with a lower gain than this has not recorded the waves.
_DEAF = 0.15
#: More bad traces than this share are no exceptions.
_MOST_BAD = 0.15
#: Uneven receivers scatter this many times as widely as noise would make them, and by this share.
_OVERDISPERSED, _SMALLEST = 2.5, 0.01
_ROUNDS = 8


@dataclass(frozen=True, eq=False)
class Comparison:
    """Traces beside their predictions, as (receivers, frequencies) spectra.

    Attributes:
        power: (frequencies,) the errors' usual power.
    """

    predictor: Predictor
    spectra: np.ndarray
    errors: np.ndarray
    power: np.ndarray

    @classmethod
    def of(cls, table: Table) -> "Comparison":
        values = table.loudest()
        # Abrupt ends would reach every frequency, and count once at each.
        spectra = spectra_of((values - values.mean()) * faded(values.shape[1], 0.15))
        predictor = Predictor.of(table.around, spectra)
        errors = predictor.errors(spectra)
        # Far weaker frequencies hold only what leaks from the rest, and would repeat its evidence.
        power = usual_power(errors)
        return cls(predictor, spectra, errors, power + 0.01 * power.max())

    def product(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """(receivers,) each frequency counts by its precision."""
        return np.einsum("rf,rf,f->r", first, second, 1 / self.power)


def turn_reversed(table: Table, seen: Comparison) -> list[Treatment]:
    spectra, errors, nearest = seen.spectra, seen.errors, table.around.nearest
    signs, refused = np.ones(len(spectra)), np.zeros(len(spectra), bool)
    for _ in range(_ROUNDS):
        predicted = spectra - errors
        along, squares = (seen.product(one, predicted) for one in (spectra, predicted))
        opposed = (along < -_OPPOSES * np.sqrt(squares)) & (along < -_INVERTED * squares) & ~refused
        # A reversed trace also spoils its neighbours' predictions, so the worst goes first.
        scores = np.where(opposed, along, 0)
        tried = opposed & (scores <= scores[nearest].min(axis=1))
        if not tried.any():
            break
        after = seen.predictor.errors(np.where(tried[:, None], -spectra, spectra))
        before = seen.product(errors, errors)
        gains, excess = before - seen.product(after, after), (before - np.median(before)).clip(0)
        # Where the field itself changes sign, turning a trace only moves the step.
        gained, wanted = (own + own[nearest].sum(axis=1) for own in (gains, excess))
        refused |= tried & (gained < _MENDED * wanted)
        signs[tried & ~refused] *= -1
        # A trace gets another try once a neighbour has been mended.
        refused &= ~(tried & ~refused)[nearest].any(axis=1)
        spectra = signs[:, None] * seen.spectra
        errors = seen.predictor.errors(spectra)
    rows = np.flatnonzero(signs < 0)
    if not len(rows):
        return []
    # A level that the recorder added to all traces was not reversed with the waves.
    means = table.values.mean(axis=1)
    level, wanted = np.median(means), np.median(means[nearest[rows]], axis=1) + means[rows]
    table.values[rows] = (
        2 * level * (np.abs(wanted - 2 * level) < np.abs(wanted))[:, None] - table.values[rows]
    )
    text = (
        f"Turned over {len(rows):,} reversed trace{'s' * (len(rows) > 1)}, at {table.where(rows)}."
    )
    return [Treatment("reversed", text, len(rows) * len(table.times))]


def drop_noisy(table: Table, seen: Comparison) -> list[Treatment]:
    nearest, spectra = table.around.nearest, seen.spectra.copy()
    wholes = np.median(np.sum(spectra**2, axis=1)[nearest[:, :4]], axis=1)
    errors, dropped = seen.errors, np.zeros(len(spectra), bool)
    for _ in range(_ROUNDS):
        powers = np.sum(errors**2, axis=1)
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
        errors = seen.predictor.errors(spectra)
    rows = np.flatnonzero(dropped)
    if not 0 < len(rows) <= _MOST_BAD * len(spectra):
        return []
    table.missing[rows] = True
    text = f"Dropped {len(rows):,} noisy trace{'s' * (len(rows) > 1)}, at {table.where(rows)}."
    return [Treatment("noisy", text, len(rows) * len(table.times))]


def find_uneven(table: Table, seen: Comparison) -> list[Treatment]:
    """Nothing is changed. A correction would leave smooth errors, which pass for the medium."""
    predicted, kept = seen.spectra - seen.errors, ~table.missing.all(axis=1)
    rates = spectra_of(np.gradient(traces_of(predicted), axis=1))
    squares, found = seen.product(predicted, predicted)[kept] + 1e-300, []
    for name, shape in (("gain", predicted), ("timing", rates)):
        own = seen.product(shape, shape)[kept] + 1e-300
        scores = seen.product(seen.errors, shape)[kept] / np.sqrt(own)
        scores -= np.median(scores / np.sqrt(own)) * np.sqrt(own)
        scatter, share = (
            1.4826 * np.median(np.abs(s)) for s in (scores, scores / np.sqrt(squares))
        )
        if scatter > _OVERDISPERSED and share > _SMALLEST:
            found.append(f"in {name} by about {share:.0%} of the waves")
    text = f"The receivers differ {' and '.join(found)}. Errors are estimated across receivers."
    return [Treatment("uneven", text, table.values.size)] if found else []
