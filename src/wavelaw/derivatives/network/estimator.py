"""The network estimator: the paper's derivatives, taken of a fitted sine network.

The search runs on window averages of the terms, with the twins' difference as a draw of their
error. Twins share some errors, so the shortlist is then measured again on held-out samples.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from wavelaw.data.closure import Closure
from wavelaw.data.medium import Medium
from wavelaw.data.wavefield import Denoised, estimate_noise
from wavelaw.derivatives.estimator import NoSupportError, View, profile_residual
from wavelaw.derivatives.matrix import Accuracy, Subset, TermMatrix, solve_normal
from wavelaw.derivatives.network.held_out import HeldOut
from wavelaw.derivatives.network.twins import TwinBlock
from wavelaw.derivatives.network.weak_form import integrate_weak_form
from wavelaw.derivatives.network.weak_matrix import build_weak_matrix
from wavelaw.derivatives.network.windows import AveragingWindow, build_twin_blocks, choose_window
from wavelaw.derivatives.regression import TermFit, regress
from wavelaw.derivatives.subsets import find_short_equation
from wavelaw.laws.equation import Equation
from wavelaw.laws.terms import FIELD, Term
from wavelaw.network.fitting import NetworkFit
from wavelaw.network.lattice import Lattice, LatticeField
from wavelaw.network.pinn import Pinn
from wavelaw.result.parts import Profile
from wavelaw.settings import Settings
from wavelaw.signal.differences import multiply_each
from wavelaw.signal.filters import design_low_pass
from wavelaw.thresholds import NOISE_FREE_FIT, PRODUCT_ERROR

# Set by trial on the tuning problems, and not calibrated.
#: Standard errors by which a fit must predict unseen samples to count as a wave.
_SIGNIFICANT = 4.5
#: A tile needs this much support somewhere for a derivative.
_SUPPORTED = 0.05
#: No tile counts as leaving less noise than this misfit.
_EXACT = 1e-4
#: The relative error that the lattice leaves in a coefficient, as seen on clean data.
_QUADRATURE = 3e-4
#: In radians of the RMS wave: a residual is blurred this much before it is located.
_LEAST_BLUR = 0.5
#: A network flattens a sharp initial pulse, and catches up with it within this many periods.
_LEAD_IN = 0.6
#: The samples' part keeps up to this many radians a node, which the stencils resolve.
_RESOLVED = 2.0


@dataclass(frozen=True, eq=False)
class FittedTile:
    """The networks of one tile, and the place in the dataset of its record.

    Attributes:
        fits: One for each component.
        twins: The fits themselves, or if they are single networks, twins that serve only for tests.
    """

    fits: tuple[NetworkFit, ...]
    twins: tuple[NetworkFit, ...]
    record: int
    closure: Closure | None

    @property
    def fit(self) -> NetworkFit:
        """That of the clearest component."""
        return max(self.fits, key=lambda fit: fit.quality.significance)

    def sample(self, medium: Medium, fits: Sequence[NetworkFit]) -> list[LatticeField]:
        """The members of `fits` or of `twins`, on the lattice of the clearest component."""
        clearest = fits[self.fits.index(self.fit)].field
        lattice = Lattice(clearest.tile, medium, self.closure, clearest.amplitude)
        return lattice.sample([fit.field for fit in fits])

    def denoise(self) -> Denoised:
        first, *others = map(self._denoise, self.fits)
        return replace(first, others=tuple(others))

    def _denoise(self, fit: NetworkFit) -> Denoised:
        tile, held_out = fit.field.tile, fit.split.held_out
        noise = estimate_noise(fit.field, tile.record.take(held_out))
        wavenumbers = dict(
            zip(tile.axes, tile.spectrum.wavenumbers / tile.half_extents, strict=True)
        )
        return Denoised(tile.record, fit.field, held_out, noise, self.record, wavenumbers, _LEAD_IN)


@dataclass(frozen=True, eq=False)
class NetworkEstimator:
    """Derivatives of fitted networks, averaged over windows.

    Attributes:
        tiles: Those that hold a wave, the best fitted first.
        twins: The twins of the first tile on their lattice.
        blocks: For each left side, the rows of each tile.
    """

    tiles: Sequence[FittedTile]
    medium: Medium
    terms: Mapping[int, Sequence[Term]]
    twins: list[LatticeField]
    window: AveragingWindow
    blocks: Mapping[int, Sequence[TwinBlock]]
    matrices: dict[int, TermMatrix]
    notes: tuple[str, ...]
    name = "network"

    @classmethod
    def of(
        cls,
        tiles: Sequence[FittedTile],
        medium: Medium,
        terms: Mapping[int, Sequence[Term]],
        width: float | None,
        notes: tuple[str, ...] = (),
    ) -> "NetworkEstimator":
        """The window is chosen on the best fitted tile, unless its `width` is given."""
        waves = [tile for tile in tiles if tile.fit.quality.significance >= _SIGNIFICANT]
        ranked = sorted(waves or tiles, key=lambda tile: tile.fit.quality.error)
        blocks: dict[int, list[TwinBlock]] = {order: [] for order in terms}
        used, first = [], None
        for tile in ranked:
            twins = tile.sample(medium, tile.fits)
            if twins[0].lattice.support.max() < _SUPPORTED:
                continue
            first = first or (twins, choose_window(twins, terms, width))
            used.append(tile)
            for order, block in build_twin_blocks(twins, terms, first[1], len(ranked)).items():
                blocks[order].append(replace(block, record=tile.record))
        if first is None:
            raise NoSupportError(
                "Gaps and masks leave no region wide enough for a derivative. Mask less, or supply "
                "samples that are closer together."
            )
        blocks = {order: _weigh_tiles(order, terms[order], own) for order, own in blocks.items()}
        accuracy = Accuracy(bool(waves))
        matrices = {o: TermMatrix.stack(o, terms[o], own, accuracy) for o, own in blocks.items()}
        usable = {order: matrix for order, matrix in matrices.items() if matrix.terms}
        return cls(used, medium, terms, *first, blocks, usable, notes)

    @property
    def near_nyquist(self) -> dict[str, float]:
        tiles = [one.fit.field.tile for one in self.tiles]
        shares = np.mean([tile.spectrum.near_nyquist for tile in tiles], axis=0)
        return dict(zip(tiles[0].axes, shares.tolist(), strict=True))

    @property
    def choices(self) -> dict[str, float | str]:
        fit = self.tiles[0].fit
        schedule, axes = fit.recipe.schedule, fit.field.tile.axes
        chosen: dict[str, float | str] = {
            "network.tiles": len(self.tiles),
            "network.width": fit.recipe.width,
            "network.steps": schedule.steps,
            "network.batch": schedule.batch,
            "network.learning_rate": schedule.learning_rate,
            "network.weight_decay": schedule.weight_decay,
        }
        for axis, bandwidth, width in zip(
            axes, fit.recipe.bandwidth, self.window.widths, strict=True
        ):
            chosen[f"network.bandwidth.{axis}"] = round(bandwidth, 3)
            chosen[f"network.window.{axis}"] = width
        return chosen

    @property
    def diagnostics(self) -> dict[str, float]:
        quality = self.tiles[0].fit.quality
        return {
            "twin_disagreement": quality.disagreement,
            "held_out_error": quality.error,
            "significance": quality.significance,
        }

    def sample(self, tile: int, fits: Sequence[NetworkFit]) -> list[LatticeField]:
        """The members of a tile's `fits` or `twins` on its lattice."""
        known = fits[0] is self.tiles[0].fits[0]
        return self.twins if known else self.tiles[tile].sample(self.medium, fits)

    def measure_noise(self, matrix: TermMatrix, shortlist: Subset, pilot: Subset) -> TermMatrix:
        """The weak form on unseen samples."""
        terms = [matrix.terms[i] for i in shortlist]
        leading = matrix.terms[pilot[int(np.abs(matrix.least_squares(pilot)).argmax())]]
        columns, tiles = [Term.rate(matrix.order), *terms], []
        for place, tile in enumerate(self.tiles):
            twins = self.sample(place, tile.twins)
            integrals = integrate_weak_form(tile.twins, twins, columns, self.window, leading.order)
            tiles.append((tile.record, integrals))
        accuracy = Accuracy(
            matrix.accuracy.holds_waves,
            measured_noise=True,
            noise_free=all(own.noise < NOISE_FREE_FIT for _, own in tiles),
            interpolated=True,
            repair_error=max(tile.fit.field.tile.record.repair_error for tile in self.tiles),
            bias=_QUADRATURE,
            product_error=PRODUCT_ERROR,
            truncation=max(own.truncation for _, own in tiles),
        )
        return build_weak_matrix(
            matrix.order, terms, tiles, tuple(map(shortlist.index, pilot)), accuracy
        )

    def sharpen(self, fit: TermFit) -> TermFit:
        return fit

    def profile_residual(self, equation: Equation) -> tuple[Profile, ...]:
        twins = self.sample(0, self.tiles[0].twins)
        lattice, divisor = twins[0].lattice, self.window.divisor
        blurs = lattice.blurs(np.maximum(self.window.widths, _LEAST_BLUR).tolist())

        def column(term: Term, target: str) -> np.ndarray:
            fields = (lattice.support * twin.term(term, divisor, target) for twin in twins)
            blurred = np.array([multiply_each(blurs, one) for one in fields])
            return blurred / lattice.scales.coefficient(equation.order, term)

        def sides(target: str) -> tuple[np.ndarray, np.ndarray]:
            left = column(Term.rate(equation.order), target)
            return left - sum(value * column(term, target) for value, term in equation.pairs), left

        return profile_residual(lattice.grid, map(sides, twins[0].waves))

    def list_views(self) -> Iterator[View]:
        rng = np.random.default_rng(10)
        for place, tile in enumerate(self.tiles):
            yield _make_view(tile.twins[0], self.sample(place, tile.twins), rng)

    def denoise(self) -> Iterator[Denoised]:
        firsts: dict[int, FittedTile] = {}
        for tile in self.tiles:
            firsts.setdefault(tile.record, tile)
        return (tile.denoise() for tile in firsts.values())

    def build_pinn(self, settings: Settings, tile: int = 0) -> Pinn:
        fits = self.tiles[tile].fits
        return Pinn(fits, self.sample(tile, fits)[0], self.window.divisor, settings)

    def move_horizon(self, equation: Equation) -> np.ndarray:
        """(windows, terms) SI coefficients in each window of the moving horizon."""
        order = equation.order
        columns = [0, *(1 + self.terms[order].index(term) for term in equation.terms)]
        grams = np.sum([block.move_horizon(columns) for block in self.blocks[order]], axis=0)
        return np.array([solve_normal(gram) for gram in grams])


def _weigh_tiles(order: int, terms: Sequence[Term], blocks: list[TwinBlock]) -> list[TwinBlock]:
    """Each block over the noise that its twins leave in the first block's best short equation."""
    first = TermMatrix.stack(order, terms, blocks[:1], Accuracy())
    if len(blocks) == 1 or not first.terms:
        return blocks
    pilot = find_short_equation(first).chosen
    noises = (regress(replace(first, blocks=(block,)), pilot).noise + _EXACT for block in blocks)
    return [replace(b, sizes=b.sizes / noise**0.5) for b, noise in zip(blocks, noises, strict=True)]


def _make_view(fit: NetworkFit, twins: Sequence[LatticeField], rng: np.random.Generator) -> View:
    lattice, tile = twins[0].lattice, twins[0].lattice.tile
    unseen = [HeldOut.of(fit, member, twin) for member, twin in enumerate(twins)]
    filters = [design_low_pass(len(nodes), _RESOLVED) for nodes in lattice.nodes]

    def errors(count: int) -> Iterator[np.ndarray]:
        """The misses with random signs (the wild bootstrap)."""
        for _ in range(count):
            each = (one.spread(one.misses * rng.choice([-1, 1], len(one.misses))) for one in unseen)
            yield multiply_each(filters, np.mean(list(each), axis=0))

    smooth = tuple(twin.waves[FIELD].astype(np.float32) for twin in twins)
    missed = (multiply_each(filters, one.spread(one.misses)) for one in unseen)
    return View(
        lattice.grid,
        lattice.across,
        lattice.support.astype(np.float32),
        smooth,
        tuple(map(np.add, smooth, missed)),
        errors,
        fit.field.level,
        fit.field.amplitude,
        tile.spectrum.wavenumbers / tile.half_extents,
    )
