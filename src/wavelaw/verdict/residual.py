"""Saying where a real residual lies."""

from collections.abc import Sequence

import numpy as np

from wavelaw.result.parts import Profile


def whereabouts(profiles: Sequence[Profile], dimensionless: bool) -> str:
    """For each axis, the shortest range that holds half of the residual."""
    ranges = []
    for profile in profiles:
        low, high = densest_half(profile)
        unit = "" if dimensionless else {"t": " s", "frequency": " Hz"}.get(profile.axis, " m")
        # Enough digits for coordinates far from zero, such as clock times.
        digits = 2 + int(np.log10(max(abs(low), abs(high), high - low) / (high - low)) + 0.5)
        ends = (f"{float(f'{end:.{digits}g}'):.15g}" for end in (low, high))
        ranges.append(f"{profile.axis} = {' to '.join(ends)}{unit}")
    return f"Half of the residual lies within each of {', '.join(ranges[:-1])} and {ranges[-1]}."


def densest_half(profile: Profile) -> tuple[float, float]:
    totals = np.cumsum([0, *profile.residual])
    ends = np.searchsorted(totals, totals[:-1] + totals[-1] / 2).clip(np.arange(1, len(totals)))
    spans = [
        (end - start, totals[start] - totals[end], start, end)
        for start, end in enumerate(ends.tolist())
        if end < len(totals)
    ]
    *_, start, end = min(spans)
    return profile.edges[start], profile.edges[end]
