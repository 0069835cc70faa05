"""What the dispersion curves say, in a sentence, when no equation holds."""

from collections.abc import Sequence

import numpy as np

from wavelaw.result.parts import Dispersion

#: Speeds that differ by less than this share are given as one.
_SAME = 0.05
#: Each end of a curve is the median of this share of its points.
_END = 1 / 6


def describe_speeds(dispersion: Dispersion, space: Sequence[str], dimensionless: bool) -> list[str]:
    """At most one finding, for receivers that resolve the axes `space`."""
    unit, hertz = ("", "cycles per unit time") if dimensionless else (" m/s", "Hz")
    where = f"along {space[0]}" if len(space) == 1 else "across the array"
    if dispersion.slowest:
        return [
            f"Each frequency holds many apparent speeds {where}, from about "
            f"{_rounded(dispersion.slowest)}{unit} upward. Waves that cross the line at all angles "
            "do this, and the slowest is then the medium's own speed. A 1-D equation cannot hold; "
            "record over an area or a volume."
        ]
    if not dispersion.modes:
        return []
    mode, modes = dispersion.modes[0], len(dispersion.modes)
    points = np.array([mode.frequency, mode.speed, mode.low, mode.high])
    count = max(1, round(_END * len(mode.speed)))
    (f1, c1, low1, high1), (f2, c2, low2, high2) = (
        np.median(end, axis=1) for end in (points[:, :count], points[:, -count:])
    )
    listed = "their dispersion curve" if modes == 1 else f"this mode and {modes - 1} more"
    if abs(c1 / c2 - 1) < _SAME or max(low1, low2) <= min(high1, high2):
        speed = _rounded(np.median(mode.speed))
        return [f"The waves pass {where} at about {speed}{unit}; dispersion.csv holds {listed}."]
    return [
        f"The waves are dispersive: their phase speed {where} goes from "
        f"{_rounded(c1)}{unit} at {_rounded(f1)} {hertz} to "
        f"{_rounded(c2)}{unit} at {_rounded(f2)} {hertz}, so no single speed describes them. "
        f"Surface, plate and water waves do this; dispersion.csv holds {listed}."
    ]


def _rounded(value: float) -> str:
    return f"{float(f'{value:.3g}'):g}"
