"""Errors that are meant for the user."""


class WavelawError(Exception):
    """A failure whose message names the cause and the remedy; shown without a traceback."""


class InputError(WavelawError, ValueError):
    """A file, value or setting cannot be used."""


class SimulationError(WavelawError):
    """An equation is unstable, or of a kind that the solver does not support."""
