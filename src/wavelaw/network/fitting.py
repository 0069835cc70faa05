"""Judging a fitted network by the samples that it has not seen, and trying other recipes."""

import hashlib
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import torch

from wavelaw.network.batches import Split, measure_scale, split_samples
from wavelaw.network.jets import differentiate
from wavelaw.network.recipe import Recipe, choose_recipe
from wavelaw.network.sine import NetworkField, SineNetwork, fit_network
from wavelaw.network.tile import Tile
from wavelaw.observer import Observer, Relay
from wavelaw.settings import Settings

#: The most samples by which a member is judged. A limit on time.
_MOST_SCORED = 60_000


@dataclass(frozen=True)
class Quality:
    """How good a fit is. Errors are mean absolute ones, over the samples' standard deviation.

    Attributes:
        error: Of each member on the samples it has not seen.
        training_error: Of each member on the samples it has.
        significance: Standard errors by which the fit correlates with unseen samples.
        disagreement: Half the twins' squared difference, as a share of the field's variance.
    """

    error: float
    training_error: float
    significance: float
    disagreement: float


@dataclass(frozen=True, eq=False)
class NetworkFit:
    """A fitted field. Its tile's wavenumbers are those of the network."""

    field: NetworkField
    recipe: Recipe
    split: Split
    quality: Quality

    def on(self, tile: Tile) -> "NetworkFit":
        """For a tile with the same samples, and perhaps other masks."""
        own = replace(self.field.tile, record=tile.record)
        return replace(self, field=replace(self.field, tile=own))


def fit_field(
    tile: Tile, settings: Settings, observer: Observer, checkpoints: Path | None = None
) -> NetworkFit:
    """Train with the spectrum's recipe; where it may fall short, try others and keep the best.

    Each attempt keeps its state in the folder `checkpoints`, and resumes from there.
    """
    split, relay = split_samples(tile, settings.network.twins, settings.seed), Relay(observer)

    def attempt(recipe: Recipe) -> NetworkFit:
        # Another machine's rounding may lead to another recipe, which must not resume this one.
        name = f"{hashlib.sha256(repr(recipe).encode()).hexdigest()[:12]}.ckpt"
        checkpoint = checkpoints and checkpoints / name
        network = fit_network(split, recipe, settings, relay.next(), checkpoint)
        return judge_network(network, tile, recipe, split)

    fits = [attempt(choose_recipe(tile, settings.network))]
    for variant in _list_retries(fits[0].quality, tile):
        recipe = choose_recipe(tile, settings.network, variant)
        if all(recipe != fit.recipe for fit in fits):
            fits.append(attempt(recipe))
    return min(fits, key=lambda fit: fit.quality.error)


def _list_retries(quality: Quality, tile: Tile) -> list[str]:
    """The variants of the first recipe that are worth a try. The thresholds are by trial."""
    variants = []
    if quality.disagreement > 0.006 and 0.9 * quality.error < quality.training_error < 0.45:
        # The twins differ, though neither noise nor memorised samples explain it.
        variants.append("larger")
    elif quality.disagreement > 0.08 and quality.significance > 2:
        variants += ["longer", "freer"]
    if quality.training_error > 0.1 and 1 < tile.spectrum.modes < 1000:
        # A field of few modes under noise.
        variants.append("leaner")
    return variants


def judge_network(network: SineNetwork, tile: Tile, recipe: Recipe, split: Split) -> NetworkFit:
    """Measure a trained network's quality, and put its wavenumbers in place of the tile's."""
    spectrum = replace(tile.spectrum, wavenumbers=_measure_wavenumbers(network, tile))
    field = NetworkField(network, replace(tile, spectrum=spectrum), *measure_scale(tile))
    rows = [unseen[:_MOST_SCORED] for unseen in split.unseen]
    points, targets = tile.points.astype(np.float32), field.targets()
    # (member whose unseen samples these are, member, samples)
    values = np.array([field.outputs(points[own]) for own in rows])
    observed, members = targets[np.array(rows)], np.arange(len(rows))
    predicted, trained = values[members, members], values[members, members[::-1]]
    products = _compress_tails(predicted) * _compress_tails(observed)
    quality = Quality(
        error=float(np.mean(np.abs(predicted - observed)) / targets.std()),
        training_error=float(np.mean(np.abs(trained - observed)) / targets.std()),
        significance=float(products.sum() / np.sqrt(len(rows) * np.sum(products**2) + 1e-30)),
        disagreement=float(np.mean((predicted - trained) ** 2) / 2 / (predicted.var() + 1e-30)),
    )
    return NetworkFit(field, recipe, split, quality)


def _compress_tails(values: np.ndarray) -> np.ndarray:
    """Each row centred and with its tails bent in, so that one peak cannot decide a test."""
    centred = values - np.median(values, axis=1, keepdims=True)
    bent = np.tanh(centred / (2 * np.abs(centred).mean(axis=1, keepdims=True) + 1e-30))
    return bent - bent.mean(axis=1, keepdims=True)


def _measure_wavenumbers(network: SineNetwork, tile: Tile) -> tuple[float, ...]:
    """RMS slope over RMS value along each axis, for the members' mean near the samples."""
    rows = np.random.default_rng(0).integers(len(tile.points), size=6000)
    # A network is poor at its edges. That margin and the limits below are by trial.
    points = torch.tensor(0.92 * tile.points[rows], dtype=torch.float32)
    with torch.no_grad():
        members = map(network.copy_member, range(len(network.layers[0])))
        jets = [differentiate(member, points, tile.axes, tile.axes) for member in members]
    total = {name: torch.stack([jet[name] for jet in jets]).sum(dim=0) for name in jets[0]}
    spread = total[""].std().item() + 1e-30
    slopes = (total[axis].square().mean().sqrt().item() / spread for axis in tile.axes)
    return tuple(float(np.clip(slope, 1.5, 150)) for slope in slopes)
