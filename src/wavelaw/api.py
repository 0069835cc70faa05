"""Discovery from Python, with neither Hydra nor MLflow."""

from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from wavelaw.errors import InputError
from wavelaw.observer import Observer
from wavelaw.result.discovery import Discovery
from wavelaw.settings import (
    DerivativesSettings,
    GASettings,
    LibrarySettings,
    NetworkSettings,
    RefinementSettings,
    Settings,
)


def discover(
    data: Any,
    medium: Mapping[str, Any] | None = None,
    *,
    library: str | Mapping[str, Any] = "paper",
    refinement: str | Mapping[str, Any] = "pinn",
    derivatives: str | Mapping[str, Any] = "auto",
    network: Mapping[str, Any] | None = None,
    ga: Mapping[str, Any] | None = None,
    seed: int = 0,
    accelerator: str = "cpu",
    fits: str | Path | None = None,
    progress: bool = False,
    **dataset: Any,
) -> Discovery:
    """Find the equation behind a wavefield.

    Args:
        data: A path, an xarray object, an array, or a mapping of arrays.
        medium: Parameters by name: `{"v": "2 km/s"}`. A value may also be a map.
        library, refinement, derivatives: A name, or a mapping of the group's keys.
        network, ga: Keys of those groups: `ga={"population": 200}`.
        fits: A folder in which to save and reuse fitted networks. Without it nothing is written.
        progress: Print what was understood of the data, and the progress of each stage.
        dataset: The `dataset.*` keys of a file: `axes=["x", "t"], step={"x": "10 m"}`.

    Raises:
        InputError: The data, the medium or a setting cannot be used.
    """
    settings = Settings(
        _group("network", NetworkSettings, network),
        _group("library", LibrarySettings, library),
        _group("ga", GASettings, ga),
        _group("refinement", RefinementSettings, refinement),
        seed,
        accelerator,
        _group("derivatives", DerivativesSettings, derivatives),
    )
    # Imported late, so that bad input is refused without waiting for torch.
    from wavelaw.readers.loading import load_data

    loaded = load_data(data, medium, seed, **dataset)
    from wavelaw import pipeline

    def run(observer: Observer) -> Discovery:
        folder = None if fits is None else Path(fits)
        return pipeline.discover(
            loaded.records, loaded.medium, settings, observer, folder
        ).discovery

    if not progress:
        return run(Observer())
    from wavelaw.data.summary import describe
    from wavelaw.report.terminal import TerminalObserver

    with TerminalObserver() as screen:
        for line in describe(loaded):
            screen.said(line)
        return run(screen)


def _group(name: str, kind: type, given: str | Mapping[str, Any] | None) -> Any:
    values = {"name": given} if isinstance(given, str) else dict(given or {})
    known = [field.name for field in fields(kind)]
    if unknown := set(values) - set(known):
        raise InputError(f"{name} has no key {min(unknown)!r}. Its keys are {', '.join(known)}.")
    try:
        return TypeAdapter(kind).validate_python(values)
    except ValidationError as invalid:
        first = invalid.errors()[0]
        key = ".".join(map(str, (name, *first["loc"])))
        raise first.get("ctx", {}).get("error", InputError(f"{key}: {first['msg']}.")) from None
