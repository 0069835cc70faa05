"""What a run holds of the medium that it found. docs/sweeps.md lists these names."""

import numpy as np

from wavelaw.data.medium import Medium
from wavelaw.result.parts import Elasticity
from wavelaw.result.speed_map import SpeedMap
from wavelaw.synthetic.scoring import MapScore, score_map
from wavelaw.tracking.entry import Entry


def add_elasticity(entry: Entry, solid: Elasticity) -> None:
    entry.tags["elasticity"] = solid.description
    figures = {"vp": solid.vp, "vs": solid.vs, "poisson": solid.poisson, **solid.stiffness}
    for name, (low, high) in solid.intervals.items():
        figures |= {f"{name}_low": low, f"{name}_high": high}
    entry.measure({f"elasticity/{name}": value for name, value in figures.items()})


def add_map(entry: Entry, found: SpeedMap) -> None:
    """All figures but the coverage are of the nodes at which the map is given."""
    entry.tags["map"] = found.described()
    entry.measure({"map/coverage": found.coverage})
    if (given := np.isfinite(found.v)).any():
        v, widths = found.v[given], (found.v_high - found.v_low)[given]
        entry.measure({"map/v_min": v.min(), "map/v_max": v.max()})
        entry.measure({"map/half_width_percent": 50 * np.median(widths / v)})
        entry.measure({"map/resolution": np.median(found.resolution[given])})


def add_map_score(entry: Entry, found: SpeedMap | None, hidden: Medium) -> MapScore | None:
    """The distance from the true map; `None` unless both maps are there."""
    if not (found and found.coverage and "v" in hidden):
        return None
    score = score_map(found, hidden["v"])
    entry.measure({"map/error_percent": 100 * score.error, "map/covers": score.covered})
    return score
