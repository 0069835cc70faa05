"""What a free map does to the posterior, and when a run should have had one."""

from dataclasses import replace

import numpy as np

from wavelaw.data.closure import is_uniform
from wavelaw.derivatives.estimator import Estimator
from wavelaw.derivatives.matrix import TermMatrix
from wavelaw.derivatives.study import Study
from wavelaw.derivatives.subsets import find_short_equation
from wavelaw.evidence.moments.ranking import RankedEquation
from wavelaw.laws.terms import Term
from wavelaw.preparation.speed_map.recovery import RecoveredMap, make_wave_term, recover_speed_map
from wavelaw.preparation.speed_map.sums import choose_map_grid, sum_locally
from wavelaw.result.speed_map import LAYERS, SpeedMap
from wavelaw.rounding import round_digits
from wavelaw.signal.grid import count_nodes
from wavelaw.thresholds import MAP_EXPLAINS, MAP_WIDEST, MATTERS

NO_MAP = "No equation that holds is led by v, so its map is left blank."


class Absorption:
    """A free map takes up most of some terms, and so hides them and magnifies their errors.

    Attributes:
        kept: By term, the share of it that the map leaves.
    """

    def __init__(self, study: Study, found: RecoveredMap | None, estimator: Estimator) -> None:
        self._study, self._found, self._estimator = study, found, estimator
        self.kept: dict[Term, float] = {}

    def adjust(self, matrix: TermMatrix) -> TermMatrix:
        """With the size of each term that the map knew nothing of as it would be without it."""
        found, content = self._found, matrix.content
        if not (found and content and matrix.order == found.order):
            return matrix
        kept = found.measure_kept(self._estimator.list_views(), matrix.terms, self._study.medium)
        self.kept |= dict(zip(matrix.terms, kept.tolist(), strict=True)) | {found.terms[0]: 1.0}
        sizes, is_new = content.sizes.copy(), [term not in found.terms for term in matrix.terms]
        sizes[list(matrix.columns[1:])] /= np.where(is_new, kept, 1)
        return replace(matrix, content=replace(content, sizes=sizes))

    def list_doubts(self, answer: RankedEquation) -> list[str]:
        found, equation = self._found, answer.model.equation
        if not self._is_wanted or "v" not in equation.parameters:
            return []
        if not found or found.terms[0] not in equation.terms:
            return ["no map of v fits the equation"]
        changed = set(equation.terms) != set(found.terms)
        return ["the terms changed each time that the map was made anew"] * changed

    def state_map(self, answer: RankedEquation | None, half_widths: np.ndarray) -> SpeedMap | None:
        """The map, with intervals that allow for the equation's; blank without its `answer`."""
        study, found = self._study, self._found
        if not self._is_wanted:
            return None
        if not (found and answer and found.terms[0] in answer.model.terms):
            return _make_blank(study)
        model, leading = answer.model, answer.model.terms.index(found.terms[0])
        to_size = (model.matrix.to_size / model.matrix.to_si)[list(model.chosen)]
        # The whole map shifts with a term that is there but too small for the equation.
        minor = [
            self.kept.get(term, 1.0) for term in answer.fullest.terms if term not in model.terms
        ]
        shift = 1.96 * np.sqrt(answer.spread[leading]) / min(minor, default=np.inf)
        doubt = np.max(half_widths * to_size)
        widened = _widen(found.map, *(min(one / found.order, MAP_WIDEST) for one in (doubt, shift)))
        return replace(widened, dimensionless=study.library.dimensionless)

    @property
    def _is_wanted(self) -> bool:
        speed = self._study.medium.get("v")
        return bool(speed and speed.is_recovered)


def _widen(found: SpeedMap, doubt: float, bias: float) -> SpeedMap:
    """By a random and a systematic share of v."""
    low, high = (
        np.hypot(np.log(end / found.v), doubt) + bias for end in (found.v_low, found.v_high)
    )
    return replace(found, v_low=found.v * np.exp(-low), v_high=found.v * np.exp(high))


def _make_blank(study: Study) -> SpeedMap:
    speed, dimensionless = study.medium["v"], study.library.dimensionless
    blanks = dict.fromkeys(LAYERS, np.full(count_nodes(speed.grid), np.nan))
    return SpeedMap(speed.grid, **blanks, v_filled=speed.values, dimensionless=dimensionless)


def suggest_map(matrix: TermMatrix, estimator: Estimator, study: Study) -> str:
    """Advice, if a map explains far more of the clearest part than any short uniform equation."""
    first = study.geometries[0]
    if not is_uniform(study.medium) or first.unresolved or first.record.others:
        return ""
    view = next(estimator.list_views())
    grid = choose_map_grid(view, study.extents)
    found = recover_speed_map([view], 2, [make_wave_term(study)], study.medium, grid)
    if found is None:
        return ""
    # By convention, the range that is told leaves out 2% at each end.
    low, high = np.nanquantile(found.map.v, [0.02, 0.98])
    best = find_short_equation(matrix.without([t for t in matrix.terms if t.variants])).equation
    sums = sum_locally([view], [Term.rate(best.order), *best.terms], study.medium, grid, 0)
    # Both are zero if one half of the samples shows no wave.
    left, whole = sums.square([-1, *best.coefficients]), sums.square([1, *[0] * len(best.terms)])
    if high / low < 1 + MATTERS or not 0 <= abs(found.misfit) * whole < (1 - MAP_EXPLAINS) * left:
        return ""
    ends = " to ".join(f"{round_digits(speed):g}" for speed in (low, high))
    unit = " m/s" * (not first.record.dimensionless)
    return (
        f"A speed that varies in space, from about {ends}{unit}, would explain most of what is "
        "left. Set medium.v=unknown to recover its map."
    )
