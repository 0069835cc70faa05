"""Fitting the networks and taking the spectrum, as the settings ask and the data allows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from wavelaw.data.geometry import Geometry
from wavelaw.derivatives.estimator import Estimator, NoSupportError
from wavelaw.derivatives.matrix import Subset, TermMatrix
from wavelaw.derivatives.spectral.estimator import SpectralEstimator
from wavelaw.derivatives.study import Study
from wavelaw.errors import InputError
from wavelaw.laws.terms import Term
from wavelaw.network.tile import Tile, count_cuts, cut_tiles, make_tile
from wavelaw.observer import Observer, Stopwatch
from wavelaw.settings import NetworkSettings, Settings
from wavelaw.signal.gather import NotTracesError, TraceGrid, grid_traces

if TYPE_CHECKING:
    from wavelaw.derivatives.network.estimator import NetworkEstimator
    from wavelaw.network.fitting import NetworkFit

#: Tiles, each with the place of its record in the dataset.
Tiles = list[tuple[int, Tile]]

# Limits on time and memory.
#: The most records on which networks check the spectrum.
_CHECKED_RECORDS = 3


@dataclass(frozen=True, eq=False)
class Derivatives:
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


class Differentiator:
    """Runs the estimators on one study after another, and repeats no work.

    Fits are reused from, and saved in, the folder `fits` if one is given.
    """

    def __init__(self, settings: Settings, clock: Stopwatch, fits: Path | None) -> None:
        self.settings, self.clock, self._folder = settings, clock, fits
        self._fits: dict[tuple[str, bool], NetworkFit] = {}
        #: By what an estimator depends on: the geometries, the closures and the library.
        self._firsts: list[tuple[Study, Derivatives]] = []

    def first(self, study: Study) -> Estimator:
        """The spectrum where it applies, and else the network."""
        return self._first(study).estimators[0]

    def forget(self) -> None:
        """Free the estimators so far. The fits stay."""
        self._firsts.clear()

    def test_terms(
        self, study: Study, terms: Sequence[Term], pilot: Sequence[Term]
    ) -> tuple[TermMatrix, Subset] | None:
        """A u_tt matrix of only these terms with measured noise, and where its `pilot` ones stand.

        None if there is no wave, or one of those is zero.
        """
        try:
            estimator = self.first(study.with_terms(terms))
        except NoSupportError:
            return None
        matrix = estimator.matrices.get(2)
        if not (matrix and matrix.accuracy.holds_waves and (chosen := matrix.find(pilot))):
            return None
        matrix = estimator.measure_noise(matrix, tuple(range(len(matrix.terms))), chosen)
        return (matrix, chosen) if (chosen := matrix.find(pilot)) else None

    def fit_and_differentiate(self, study: Study) -> Derivatives:
        """By the spectrum, by networks, or by both. What preparing the study made is reused."""
        first = self._first(study)
        self.forget()
        if (spectral := first.spectral) is None:
            return first
        followed = [record for record in spectral.clearest if _can_follow(spectral, record)]
        if obstacle := _find_obstacle(study, self.settings, bool(followed)):
            remark = f"{obstacle} PIC and the PINN, which need a network, did not run."
            return replace(first, remark=remark)
        checked, count = sorted(followed[:_CHECKED_RECORDS]), len(study.records)
        try:
            network = self._differentiate_networks(
                study, [(i, make_tile(study.geometries[i])) for i in checked], ()
            )
        except NoSupportError as error:
            remark = f"The traces are complete, and no network could check the spectrum: {error}"
            return replace(first, remark=remark)
        remark = (
            f"The spectrum uses all {count} records, and networks checked it on {len(checked)}."
        )
        return Derivatives(spectral, network, remark if len(checked) < count else "")

    def _first(self, study: Study) -> Derivatives:
        for known, derivatives in self._firsts:
            if known.geometries is study.geometries and known.library is study.library:
                return derivatives
        settings, observer = self.settings, self.clock.observer
        gathers, remark = _grid_records(study.geometries, settings.derivatives.name)
        if gathers:
            with self.clock.stage("spectrum"):
                spectral = SpectralEstimator.of(
                    gathers, study.closures, study.medium, study.library, settings.seed, observer
                )
            derivatives = Derivatives(spectral, None, "")
        else:
            tiles, notes = list_tiles(
                study.geometries, settings, Observer() if self._fits else observer
            )
            derivatives = Derivatives(
                None, self._differentiate_networks(study, tiles, notes), remark
            )
        self._firsts.append((study, derivatives))
        return derivatives

    def _differentiate_networks(
        self, study: Study, tiles: Tiles, notes: tuple[str, ...]
    ) -> "NetworkEstimator":
        parts = [part for _, tile in tiles for part in tile.parts()]
        made = self._fit_networks(parts, for_tests=False)
        twins = made if self.settings.network.twins else self._fit_networks(parts, for_tests=True)
        each = len(parts) // len(tiles)
        with self.clock.stage("differentiate"):
            from wavelaw.derivatives.network.estimator import FittedTile, NetworkEstimator

            fitted = [
                FittedTile(
                    tuple(made[i * each : (i + 1) * each]),
                    tuple(twins[i * each : (i + 1) * each]),
                    record,
                    study.closures[record],
                )
                for i, (record, _) in enumerate(tiles)
            ]
            window = self.settings.network.window
            return NetworkEstimator.of(fitted, study.medium, study.library.terms, window, notes)

    def _fit_networks(self, tiles: Sequence[Tile], for_tests: bool) -> list["NetworkFit"]:
        """A mask changes no sample, so a fit outlives it. Twins `for_tests` are not saved."""
        keys = [(tile.record.digest(), for_tests) for tile in tiles]
        if new := {k: tile for k, tile in zip(keys, tiles, strict=True) if k not in self._fits}:
            settings, observer, folder = self.settings, self.clock.observer, self._folder
            with self.clock.stage("fit"):
                # Imported late, since a run without a network must not wait for torch.
                from wavelaw.network.reuse import obtain_fits

                if for_tests:
                    observer.said(
                        "Fitting default twins as well: the verdict needs unseen samples."
                    )
                    settings, observer, folder = (
                        replace(settings, network=NetworkSettings()),
                        Observer(),
                        None,
                    )
                fits = obtain_fits(list(new.values()), settings, observer, folder)
            self._fits |= zip(new, fits, strict=True)
        return [self._fits[key].on(tile) for key, tile in zip(keys, tiles, strict=True)]


def list_tiles(
    geometries: Sequence[Geometry], settings: Settings, observer: Observer
) -> tuple[Tiles, tuple[str, ...]]:
    """The tiles of every record up to `network.max_tiles`, and a warning of any left out."""
    tiles = [(record, tile) for record, own in enumerate(geometries) for tile in cut_tiles(own)]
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


def _grid_records(geometries: Sequence[Geometry], asked: str) -> tuple[list[TraceGrid], str]:
    """A gather for every record; or none, and why."""
    banded = any(geometry.record.band for geometry in geometries)
    if asked == "network":
        if banded:
            raise InputError("A network cannot keep to dataset.band. Use derivatives=auto.")
        return [], "derivatives=network asks for it."
    gathers = []
    for geometry in geometries:
        try:
            gathers.append(grid_traces(geometry))
        except NotTracesError as error:
            where = f"in {geometry.record.name} " if len(geometries) > 1 else ""
            lack = f"needs complete traces at fixed receivers, but {where}{error}"
            if banded:
                raise InputError(
                    f"dataset.band {lack}. Leave it out, or filter the samples first."
                ) from None
            if asked == "spectral":
                raise InputError(f"derivatives=spectral {lack}. Use derivatives=auto.") from None
            return [], f"The spectrum {lack}."
    return gathers, ""


def _find_obstacle(study: Study, settings: Settings, can_follow: bool) -> str:
    """Why no network checks the spectrum; "" if one does."""
    if settings.derivatives.name == "spectral":
        return "derivatives=spectral asks for the spectrum alone."
    if any(record.band for record in study.records):
        return "Only the spectrum can keep to dataset.band."
    if any(parameter.is_recovered for parameter in study.medium.values()):
        return "The map is the spectrum's own."
    return (
        "The traces are complete, and hold more wavelengths than one network can follow. "
        "The spectrum uses them all."
    ) * (not can_follow)


def _can_follow(spectral: SpectralEstimator, record: int) -> bool:
    """Where the spectrum sees no wave, a network may yet find a compact one."""
    plan = spectral.plans[record]
    per_half_extent = np.multiply(plan.wavenumbers, plan.loudest.gather.shape) / 2
    return not plan.holds_waves or bool(count_cuts(per_half_extent.tolist()).prod() == 1)


def require_usable(study: Study, settings: Settings) -> None:
    """Raise the `InputError` that an estimation would raise before it fits anything."""
    if not _grid_records(study.geometries, settings.derivatives.name)[0]:
        for geometry in study.geometries:
            make_tile(geometry).parts()
