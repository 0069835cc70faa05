"""Running the estimators that the settings ask for and the data allows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from wavelaw.data.geometry import Geometry
from wavelaw.errors import InputError
from wavelaw.field.tile import Tile, cuts_for, tile_of, tiles_of
from wavelaw.observer import Observer, Stopwatch
from wavelaw.regression.estimator import Estimator, NoSupportError
from wavelaw.regression.spectral.estimator import SpectralEstimator
from wavelaw.regression.spectral.gather import Gather, NotTracesError, gather_of
from wavelaw.regression.study import Study
from wavelaw.settings import NetworkSettings, Settings

if TYPE_CHECKING:
    from wavelaw.regression.network.estimator import NetworkEstimator

#: The most records on which networks check the spectrum.
_CHECKED_RECORDS = 3
_NO_NETWORK = "PIC and the PINN, which need a network, did not run."

#: Tiles, each with the place of its record in the dataset.
Tiles = list[tuple[int, Tile]]


@dataclass(frozen=True, eq=False)
class Estimated:
    """One estimator or both.

    Attributes:
        remark: Why one is missing, or saw only some of the records; else "".
    """

    spectral: SpectralEstimator | None
    network: "NetworkEstimator | None"
    remark: str

    @property
    def estimators(self) -> list[Estimator]:
        return [one for one in (self.spectral, self.network) if one]


def estimate(study: Study, settings: Settings, clock: Stopwatch, fits: Path | None) -> Estimated:
    """Fits are reused from, and saved in, the folder `fits` if one is given."""
    gathers, remark = _gathers(study.geometries, settings.derivatives.name)
    if not gathers:
        tiles, notes = all_tiles(study.geometries, settings, clock.observer)
        return Estimated(None, _network(study, tiles, notes, settings, clock, fits), remark)
    with clock.stage("spectrum"):
        spectral = SpectralEstimator.of(
            gathers,
            study.closures,
            study.medium,
            study.catalogue,
            settings.seed,
            clock.observer,
        )
    if settings.derivatives.name == "spectral":
        return Estimated(
            spectral,
            None,
            "derivatives=spectral asks for the spectrum alone. " + _NO_NETWORK,
        )
    followed = [record for record in spectral.clearest if _can_follow(spectral, record)]
    if not followed:
        return Estimated(
            spectral,
            None,
            "The traces are complete, and hold more wavelengths than one network can follow. The "
            "spectrum uses them all. " + _NO_NETWORK,
        )
    checked = sorted(followed[:_CHECKED_RECORDS])
    try:
        tiles = [(record, tile_of(study.geometries[record])) for record in checked]
        network = _network(study, tiles, (), settings, clock, fits)
    except NoSupportError as error:
        return Estimated(
            spectral,
            None,
            f"The traces are complete, and no network could check the spectrum: {error}",
        )
    remark = (
        f"The spectrum uses all {len(gathers)} records, and networks checked it on {len(checked)}."
    )
    return Estimated(spectral, network, remark if len(checked) < len(gathers) else "")


def all_tiles(
    geometries: Sequence[Geometry], settings: Settings, observer: Observer
) -> tuple[Tiles, tuple[str, ...]]:
    """The tiles of every record up to `network.max_tiles`, and a warning of any left out."""
    tiles = [(record, tile) for record, own in enumerate(geometries) for tile in tiles_of(own)]
    most = settings.network.max_tiles or len(tiles)
    if len(tiles) > 1:
        observer.said(
            f"Fitting {min(most, len(tiles))} pairs of networks, one for each record or "
            "part of one that a network can follow. network.max_tiles sets a limit."
        )
    if len(tiles) <= most:
        return tiles, ()
    kept = sorted(np.argsort([-tile.energy for _, tile in tiles], kind="stable")[:most])
    note = f"network.max_tiles={most} leaves out the quietest of {len(tiles)} tiles."
    return [tiles[i] for i in kept], (note,)


def _gathers(geometries: Sequence[Geometry], asked: str) -> tuple[list[Gather], str]:
    """A gather for every record; or none, and why."""
    if asked == "network":
        return [], "derivatives=network asks for it."
    gathers = []
    for geometry in geometries:
        try:
            gathers.append(gather_of(geometry))
        except NotTracesError as error:
            where = f"in {geometry.record.name} " if len(geometries) > 1 else ""
            lack = f"needs complete traces at fixed receivers, but {where}{error}"
            if asked == "spectral":
                raise InputError(f"derivatives=spectral {lack}. Use derivatives=auto.") from None
            return [], f"The spectrum {lack}."
    return gathers, ""


def _can_follow(spectral: SpectralEstimator, record: int) -> bool:
    """Where the spectrum sees no wave, a network may yet find a compact one."""
    plan = spectral.plans[record]
    per_half_extent = np.multiply(plan.wavenumbers, plan.loudest.gather.shape) / 2
    return not plan.holds_waves or bool(cuts_for(per_half_extent.tolist()).prod() == 1)


def _network(
    study: Study,
    tiles: Tiles,
    notes: tuple[str, ...],
    settings: Settings,
    clock: Stopwatch,
    fits: Path | None,
) -> "NetworkEstimator":
    # Imported late, since the spectrum alone must not wait for torch.
    from wavelaw.field.reuse import obtain_fits
    from wavelaw.regression.network.estimator import FittedTile, NetworkEstimator

    with clock.stage("fit"):
        parts = [tile for _, tile in tiles]
        made = twins = obtain_fits(parts, settings, clock.observer, fits)
        if not settings.network.twins:
            clock.observer.said("Fitting default twins as well: the verdict needs unseen samples.")
            twins = obtain_fits(
                parts, replace(settings, network=NetworkSettings()), Observer(), None
            )
    with clock.stage("differentiate"):
        fitted = [
            FittedTile(fit, pair, record, study.closures[record])
            for (record, _), fit, pair in zip(tiles, made, twins, strict=True)
        ]
        return NetworkEstimator.of(
            fitted, study.medium, study.catalogue.terms, settings.network.window, notes
        )


def require_usable(study: Study, settings: Settings) -> None:
    """Raise the `InputError` that `estimate` would raise before it fits anything."""
    if not _gathers(study.geometries, settings.derivatives.name)[0]:
        for geometry in study.geometries:
            tile_of(geometry)
