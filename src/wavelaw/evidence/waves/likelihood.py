"""The likelihood of the wavenumber, from the exact waves at each frequency.

Gauss-Newton steps move a smooth curve k(w), and the receivers' errors, to the best fit. About it,
the likelihood is Gaussian in log k of each band of frequencies, and that `Branch` then serves
every law.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag
from scipy.special import logsumexp

from wavelaw.evidence.waves.basis import ANISOTROPY, FLOW, WaveBasis, measure_aperture
from wavelaw.evidence.waves.receivers import Receivers
from wavelaw.evidence.waves.residuals import Residual, linearize
from wavelaw.evidence.waves.scan import Curve
from wavelaw.evidence.waves.spectra import NoWavesError, TraceSpectra, thin_all
from wavelaw.laws.law import Scale
from wavelaw.signal.branch import Branch, divide_bands
from wavelaw.thresholds import PER_SPARE, UNCHECKED

# Set by trial on the tuning problems, and not calibrated.
#: What the scan can gain in log likelihood by chance.
_SCAN = 30.0
#: The bias of log k for each share of the field that a window leaves.
_WINDOW = 0.15
#: The curve's resolution in log frequency.
_KNOT = 0.22
#: The systematic misfit, as a share of the field's RMS, at which a law is as likely as none.
_EVEN_ODDS = 0.3
#: With this many receivers to spare, the waves and the receivers' errors take up half of a misfit.
_ABSORBED = 3
#: The gain in score that shows a force or anisotropy: a fifth less of the residual's power.
EARNED = 0.2


@dataclass(frozen=True, eq=False)
class _NormalEquations:
    """The normal equations of the log posterior.

    The unknowns are log k of each band (real parts, then imaginary), the parameters of each
    gather's waves, and perhaps the receivers' errors.

    Attributes:
        frequencies: (bands,) their centres.
        exposure: (2, bands) as in `Branch`.
        samples: How many independent real numbers the residuals hold.
        systematic: The power of the residual that is no noise, as a share of the field's.
    """

    parts: Sequence[Residual]
    frequencies: np.ndarray
    normal: np.ndarray
    gradient: np.ndarray
    exposure: np.ndarray
    samples: float
    systematic: float


class WaveFit:
    """Exact waves fitted to gathers, from a starting curve.

    Attributes:
        score: The mean log of the power over its cross-validated residual.
        parameters: Those of each gather's waves.
    """

    def __init__(
        self,
        gathers: Sequence[TraceSpectra],
        waves: Sequence[WaveBasis],
        curve: Curve,
        parameters: Sequence[np.ndarray] = (),
    ) -> None:
        self.gathers, self.waves, self._start, self.score = gathers, waves, curve, 0.0
        self.parameters = list(parameters) or [np.zeros(len(one.widths)) for one in waves]
        self._weights = [one.weigh() / len(gathers) for one in gathers]
        self._reassigned = [one.reassign() for one in gathers]
        levels = np.log(np.concatenate(self._reassigned).real)
        middle = np.exp([levels @ np.concatenate(self._weights) + 0j])
        self._scale = Scale(float(middle[0].real), float(np.abs(curve(middle)[0])))
        self._knots = np.arange(levels.min() - _KNOT, levels.max() + 2 * _KNOT, _KNOT)
        self._bend = np.zeros(2 + len(self._knots), complex)
        self._size = max(measure_aperture(one.receivers) for one in gathers)
        self.receivers = Receivers(gathers, self._scale)

    def curve(self, w: np.ndarray) -> np.ndarray:
        return self._start(w) * np.exp(self._expand(w) @ self._bend)

    def _expand(self, w: np.ndarray) -> np.ndarray:
        """(frequencies, features) of a smooth change of log k, each with a prior of unit width."""
        level = np.log(w.real)[:, None]
        slope = np.tanh((level - np.log(self._scale.frequency)) / 2)
        # A prior belief: k strays by about 4% from a power law.
        bumps = 0.04 * np.exp(-(((level - self._knots) / _KNOT) ** 2) / 2)
        return np.hstack([np.ones_like(level), slope, bumps])

    def _assemble(self, calibrate: bool) -> _NormalEquations:
        sensors = self.receivers
        each = zip(self.gathers, self.waves, self.parameters, strict=True)
        parts = [
            linearize(one, waves, self.curve(one.frequencies), own, sensors.get(i))
            for i, (one, waves, own) in enumerate(each)
        ]
        w = np.concatenate(
            [own[part.kept] for own, part in zip(self._reassigned, parts, strict=True)]
        )
        if not len(w):
            raise NoWavesError("No frequency holds waves that the receivers agree on.")
        band = divide_bands(w.real, max(one.step * one.overlap for one in self.gathers))
        count, ends = band.max() + 1, np.cumsum([len(part.noise) for part in parts])
        starts = 2 * count + np.cumsum([0, *map(len, self.parameters)])
        shared, size = slice(starts[-1]), starts[-1] + sensors.errors.size * calibrate
        normal, gradient = np.zeros((size, size)), np.zeros(size)
        sums, samples, systematic = np.zeros((4, count), complex), 0.0, 0.0
        for i, (part, own) in enumerate(zip(parts, np.split(band, ends[:-1]), strict=True)):
            if not len(own):
                continue
            members = np.eye(count)[own]
            inflation, excess = part.measure_misfit(members, sensors.neighbours[i])
            rough = sensors.roughness * np.mean(np.abs(part.field) ** 2, axis=1) @ members
            weights = 2 / np.maximum(inflation, self.gathers[i].overlap + rough)[own]
            design = np.zeros((len(own), part.shared.shape[-1], starts[-1]))
            # Within a band the loss changes by a constant, as gains and spreading change it.
            k = np.abs(self.curve(self._reassigned[i][part.kept]))
            losses = members * (k @ members / members.sum(axis=0).clip(1)) / k[:, None]
            design[:, 0, :count], design[:, 1, count : 2 * count] = members, losses
            design[:, 2:, starts[i] : starts[i + 1]] = np.eye(starts[i + 1] - starts[i])
            weighted = part.shared.conj().mT * weights[:, None, None]
            gram, flat = (weighted @ part.shared).real, design.reshape(-1, starts[-1]).T
            normal[shared, shared] += flat @ (gram @ design).reshape(-1, starts[-1])
            gradient[shared] += flat @ (weighted @ part.values[..., None]).real.ravel()
            if calibrate:
                at = (
                    np.arange(starts[-1], size)
                    .reshape(sensors.errors.shape)[sensors.rows[i]]
                    .ravel()
                )
                cross = flat @ part.multiply_both(weights)
                normal[shared, at] += cross
                normal[at, shared] += cross.T
                normal[np.ix_(at, at)] += part.multiply_own(weights)
                pulls = (part.own.conj() * part.values[..., None]).real
                gradient[at] += np.tensordot(weights, pulls, 1).ravel()
            loud = np.sum(np.abs(part.field) ** 2, axis=1) * part.noise
            steep = np.sum(np.abs(part.shared[..., 0]) ** 2, axis=1) * part.noise / loud.max()
            level = np.log(self._reassigned[i][part.kept])
            sums += (
                np.array([level**0, level, loud / loud.max(), steep]) * (gram[:, 0, 0] + 1e-100)
            ) @ members
            samples += weights @ part.spare
            systematic += np.average(excess[own] / (1 + excess[own]), weights=loud) / len(parts)
        counts = map(len, self.parameters)
        widths = np.concatenate(list(map(WaveBasis.list_widths, self.waves, counts)))
        at = np.arange(2 * count, size)
        variances = np.r_[widths**2, np.tile(sensors.variances, len(sensors.errors))][: len(at)]
        normal[at, at] += 1 / variances
        gradient[at] -= (
            np.concatenate([*self.parameters, sensors.errors.ravel()])[: len(at)] / variances
        )
        normal[np.diag_indices(2 * count)] += 1
        centres, steepness = np.exp(sums[1] / sums[0]), (sums[2:] / sums[0]).real + 1e-20
        return _NormalEquations(
            parts, centres, normal, gradient, steepness**-0.5, samples, systematic
        )

    def improve(self, steps: int, calibrate: bool) -> None:
        """Take Gauss-Newton steps; with `calibrate`, in the receivers' errors too."""
        for _ in range(steps):
            system = self._assemble(calibrate)
            # With every band free, no error of the receivers stands in for a wiggle of the curve.
            covariance, bands = _invert(system.normal), 2 * len(system.frequencies)
            step = covariance @ system.gradient
            features, normal = self._expand(system.frequencies), system.normal[:bands, :bands]
            smooth = block_diag(features, features)
            pull = smooth.T @ normal @ step[:bands] - np.r_[self._bend.real, self._bend.imag]
            stiffness = smooth.T @ normal @ smooth + np.eye(len(pull))
            bend = [1, 1j] @ (_invert(stiffness) @ pull).reshape(2, -1)
            *moves, rest = np.split(step[bands:], np.cumsum(list(map(len, self.parameters))))
            reach = np.abs(features @ bend) * self._compute_phases(system.frequencies)
            largest = np.abs(np.concatenate([*moves, [self.receivers.limit(rest)]])).max()
            # A trust region, by trial: four bands in five stay within the linear model.
            share = 1 / max(1, np.quantile(reach, 0.8), 2 * largest)
            self._bend += share * bend
            self.parameters = [p + share * d for p, d in zip(self.parameters, moves, strict=True)]
            before, known, own = self.receivers.variances, 0.0, slice(-len(rest), None)
            if calibrate:
                variances = np.diag(covariance)[own]
                known = self.receivers.update(share * rest, variances, system.normal[own, own])
                self.receivers.reweigh([part.measure_noise() for part in system.parts])
            moved = np.r_[bend.real, bend.imag] @ pull + step[bands:] @ system.gradient[bands:]
            pairs = zip(system.parts, self._weights, strict=True)
            self.score = sum(part.gains.clip(0) @ own[part.kept] for part, own in pairs)
            # Cross-validation's price of the receivers' errors. Its cap is by trial.
            self.score += 2 * np.log(max(1 - known / system.samples, 0.1))
            if abs(moved) < 1 and np.allclose(before, self.receivers.variances, 0.5, 0):
                break

    def _compute_phases(self, w: np.ndarray) -> np.ndarray:
        """The linear model holds while a change of log k times this is below 1."""
        # By trial: three radians across the receivers, and at most 40%.
        return np.maximum(np.abs(self.curve(w)) * self._size / 3, 2.5)

    def summarize(self) -> Branch:
        """The Gaussian likelihood of log k in each band, with all else integrated out."""
        system = self._assemble(calibrate=True)
        w, normal = system.frequencies, system.normal
        bands = np.arange(2 * len(w))
        covariance, noise = _invert(normal), _invert(normal[np.ix_(bands, bands)])
        step = covariance @ system.gradient
        change = step[: len(w)] + 1j * step[len(w) : len(bands)]
        sure = np.sqrt(np.diag(noise)[: len(w)]) * self._compute_phases(w) < 1
        sure[np.diag(noise)[: len(w)].argmin()] = True
        pairs = np.ix_(*[np.flatnonzero(np.tile(sure, 2))] * 2)
        directions = {one.direction for one in self.waves}
        left, loud = (
            sum(np.sum(np.abs(getattr(part, name).T) ** 2 * part.noise) for part in system.parts)
            for name in ("values", "field")
        )
        misfit = float(np.sqrt(left / (left + loud)))
        # A window that is not far longer than the waves' crossing biases all bands alike.
        step = max(one.step * one.tapered for one in self.gathers)
        crossing = self._size * self._scale.wavenumber / self._scale.frequency * step / (2 * np.pi)
        bias = _WINDOW * misfit * min(crossing, 1)
        shared = bias**2 * np.kron(np.eye(2), np.ones((sure.sum(),) * 2))
        rivals = self._list_rivals(system) | self._test_departures()
        return Branch(
            frequencies=w[sure],
            wavenumbers=(self.curve(w) * np.exp(change))[sure],
            directions=np.full(sure.sum(), directions.pop() if len(directions) == 1 else 0),
            noise=noise[pairs],
            calibration=covariance[pairs] - noise[pairs] + shared,
            log_odds=-float(logsumexp(list(rivals.values()))),
            misfit=misfit,
            geometry="; ".join(dict.fromkeys(one.title for one in self.waves)),
            exposure=system.exposure[:, sure],
            assumptions=tuple(
                dict.fromkeys(one.assumption for one in self.waves if one.assumption)
            ),
            dimensions=self.waves[0].count_dimensions(self.parameters[0]),
            crossing=float(crossing),
            doubt=max(rivals, key=rivals.__getitem__),
        )

    def _list_rivals(self, system: _NormalEquations) -> dict[str, float]:
        """Fields with no law, each with its log odds against these waves."""
        pairs = zip(system.parts, self.gathers, strict=True)
        gain = sum(part.gains @ part.spare / one.overlap for part, one in pairs)
        phase = np.abs(self.curve(system.frequencies)).max() * self._size
        missed = np.sqrt(max(system.systematic, 1e-12))
        spare = max(np.median(part.spare) for part in system.parts if len(part.spare))
        unchecked = UNCHECKED - PER_SPARE * spare
        even = _EVEN_ODDS * spare / (spare + _ABSORBED)
        # The even odds of each, and how fast they grow as a power, are by trial.
        return self._compare_records(system) | {
            "with so few receivers to spare, other fields pass for such waves": unchecked,
            "every receiver records the same signal": 3 * np.log(0.01 / phase),
            "the receivers agree no more than they would by chance": _SCAN - gain,
            f"one wavenumber a frequency leaves {missed:.0%} of the field, as with several modes, "
            "scattering or nonlinear waves": 5 * np.log(missed / even),
        }

    def _compare_records(self, system: _NormalEquations) -> dict[str, float]:
        """Whether one record's wavenumbers lie apart from the rest, beyond its misfit."""
        sums = np.array([part.regress() for part in system.parts])
        rivals = {}
        for i, (pull, weight, error) in enumerate(sums[: len(sums) * (len(sums) > 1)]):
            rest = sums.sum(axis=0) - sums[i]
            gap = abs(pull / weight - rest[0] / rest[1])
            text = f"the waves of record {i + 1} are {gap:.0%} faster or slower than the others"
            # By trial, gaps under 0.5% are excused, and the odds grow as Student's do.
            rivals[text] = 6 * np.log(max(gap - 0.005, 1e-9) / error)
        return rivals

    def _refit(self, parameters: Sequence[np.ndarray]) -> "WaveFit":
        """A quick fit from these parameters, on some of the frequencies."""
        fit = WaveFit(thin_all(self.gathers), self.waves, self.curve, parameters)
        fit.improve(4, calibrate=False)
        fit.improve(3, calibrate=True)
        return fit

    def _test_departures(self) -> dict[str, float]:
        """More of those, from a fit that allows a gradient of the speed, a flow or anisotropy."""
        departures = {departure for one in self.waves for departure in one.departures}
        if not departures:
            return {}
        try:
            fit = self._refit(list(map(WaveBasis.add_departures, self.waves, self.parameters)))
            # Waves from a narrow fan let the anisotropy drift far, but then it explains nothing.
            if ANISOTROPY in departures and fit.score < self._refit(self.parameters).score + EARNED:
                departures.remove(ANISOTROPY)
            system = fit._assemble(calibrate=True)
        except NoWavesError:
            return {}
        errors = np.sqrt(np.diag(_invert(system.normal))[2 * len(system.frequencies) :])
        each = np.split(errors, np.cumsum(list(map(len, fit.parameters))))
        rivals: dict[str, float] = {}
        for waves, own, error, part in zip(
            fit.waves, fit.parameters, each, system.parts, strict=False
        ):
            for departure, size, spread in zip(waves.departures, np.abs(own), error, strict=False):
                mimicked = departure.share + departure.phase / (fit._scale.wavenumber * fit._size)
                # Its error rests on few receivers, so the odds grow as a power, as Student's do.
                odds = 6 * np.log(max(size - mimicked, 1e-9) / spread / 3)
                # A flow shows only in waves both ways: by trial, the weaker needs 3% of the power.
                if departure in departures and (departure is not FLOW or part.balance > 0.03):
                    text = departure.clause.format(size)
                    rivals[text] = max(odds, rivals.get(text, odds))
        return rivals


def _invert(normal: np.ndarray) -> np.ndarray:
    scale = 1 / np.sqrt(np.abs(np.diag(normal)))
    scaled = normal * scale * scale[:, None] + 1e-12 * np.eye(len(scale))
    return np.linalg.inv(scaled) * scale * scale[:, None]
