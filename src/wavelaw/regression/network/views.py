"""Views of twin networks. Each is freed of its bias by the samples that it has not seen."""

from collections.abc import Iterator, Sequence

import numpy as np

from wavelaw.equations.terms import FIELD
from wavelaw.field.fitting import Fit
from wavelaw.regression.differences import low_pass
from wavelaw.regression.network.lattice import Sampled, smoothed
from wavelaw.regression.network.unseen import Unseen
from wavelaw.regression.view import View

#: The samples' part keeps up to this many radians a node, which the stencils resolve.
_RESOLVED = 2.0


def view_of(fit: Fit, twins: Sequence[Sampled], rng: np.random.Generator) -> View:
    lattice, tile = twins[0].lattice, twins[0].lattice.tile
    unseen = [Unseen.of(fit, member, twin) for member, twin in enumerate(twins)]
    filters = [low_pass(len(nodes), _RESOLVED) for nodes in lattice.nodes]

    def errors(count: int) -> Iterator[np.ndarray]:
        """The misses with random signs (the wild bootstrap)."""
        for _ in range(count):
            each = (one.spread(one.misses * rng.choice([-1, 1], len(one.misses))) for one in unseen)
            yield smoothed(filters, np.mean(list(each), axis=0))

    smooth = tuple(twin.waves[FIELD].astype(np.float32) for twin in twins)
    missed = (smoothed(filters, one.spread(one.misses)) for one in unseen)
    return View(
        {
            axis: tile.to_si(axis, along)
            for axis, along in zip(tile.axes, lattice.nodes, strict=True)
        },
        lattice.across,
        lattice.support.astype(np.float32),
        smooth,
        tuple(map(np.add, smooth, missed)),
        errors,
        fit.field.level,
        fit.field.amplitude,
        tile.spectrum.wavenumbers / tile.half_extents,
    )
