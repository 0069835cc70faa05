"""Find the wave equation behind a measured wavefield.

The names here are the whole public API. Everything else may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from wavelaw.errors import InputError, SimulationError, WavelawError

if TYPE_CHECKING:
    from wavelaw.api import discover
    from wavelaw.result.discovery import Discovery
    from wavelaw.result.storage import load

__all__ = ["Discovery", "InputError", "SimulationError", "WavelawError", "discover", "load"]

# Loaded on first use: the commands import this package before they can print their help.
_HOMES = {"discover": "api", "Discovery": "result.discovery", "load": "result.storage"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'wavelaw' has no attribute {name!r}")
    return getattr(import_module(f"wavelaw.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
