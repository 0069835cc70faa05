"""The physics-informed criterion: PIC = redundancy * physical loss (Xu et al. 2023)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from wavelaw.equations.equation import Equation
from wavelaw.equations.terms import Term
from wavelaw.regression.matrix import Chosen
from wavelaw.search.side import Side
from wavelaw.settings import GASettings

#: Gives how far a PINN must move the field to obey an equation, as a share of the data's range.
PhysicalLoss = Callable[[Equation], float]
#: Gives the (windows, terms) coefficients in time windows, for a left side and its terms.
Horizon = Callable[[int, Sequence[Term]], np.ndarray]

#: Only the fittest subsets of a long winner are taken through the moving horizon.
_MOST_SUBSETS = 40
#: A coefficient whose half-width is a larger share of it is not established.
_LOOSE = 0.35
#: The fitness below which an equation fits closely.
_CLOSE = 0.02
#: Across left sides, one more term must cut the misfit by this factor.
_PARSIMONY = 4.0
#: Misfits below this all count as exact.
EXACT = 3e-4


@dataclass(frozen=True, eq=False)
class Scored:
    """A candidate: some terms of one side, with the two factors of its PIC."""

    side: Side
    chosen: Chosen
    windows: np.ndarray
    physical_loss: float
    admitted: bool

    @property
    def redundancy(self) -> float:
        return redundancy(self.windows)

    @property
    def pic(self) -> float:
        return self.redundancy * self.physical_loss


def redundancy(windows: np.ndarray) -> float:
    """The mean over terms of |std / mean| of (windows, terms) coefficients."""
    return float(np.mean(windows.std(axis=0) / (np.abs(windows.mean(axis=0)) + 1e-30)))


def subsets(side: Side) -> list[Chosen]:
    """The fittest non-empty subsets of the winner, best first."""
    winner = side.evolution.winner
    every = [part for size in range(len(winner)) for part in combinations(winner, size + 1)]
    return sorted(every, key=side.fitness)[:_MOST_SUBSETS]


def leader(side: Side) -> Chosen:
    """The fittest subset of the winner whose terms are all established.

    A shorter equation takes its place if only the twins' own noise makes it fit worse, as
    happens to one of high order.
    """
    matrix, parts = side.matrix, subsets(side)
    firm = (
        part
        for part in parts
        if len(part) == 1
        or (matrix.relative_widths(part).max() < _LOOSE and side.returns(part).min() > 0.7)
    )
    best = next(firm, parts[0])
    shorter = (
        other
        for size, other in side.evolution.by_size.items()
        if size < len(best)
        and side.fitness(other) < _CLOSE
        and matrix.excess(other) - max(matrix.excess(best), 0) < 0.3 * matrix.noise(other)
    )
    return next(shorter, best)


def score(
    sides: Sequence[Side], settings: GASettings, horizon: Horizon, physical_loss: PhysicalLoss
) -> list[Scored]:
    """The least redundant candidates of each side, admitted ones first, then by PIC.

    PIC alone drops a weak true term, whose coefficient is the least steady. So unless
    `selection` is `pic`, only candidates that fit about as well as the best are admitted.
    """
    leaders = {side: leader(side) for side in sides}
    merit = {s: (s.matrix.misfit(c) + EXACT) * _PARSIMONY ** len(c) for s, c in leaders.items()}
    scored = []
    for side, best in leaders.items():
        matrix, contends = side.matrix, merit[side] <= 2 * min(merit.values())
        windows = {part: horizon(matrix.order, side.genome(part).terms) for part in subsets(side)}
        steadiest = sorted(windows, key=lambda part: redundancy(windows[part]))
        if settings.selection == "screened":
            # The best equation with one more term is the runner-up that users ask about.
            longer = side.evolution.by_size.get(len(best) + 1) if contends else None
            steadiest = list(dict.fromkeys([best, *([longer] if longer else []), *steadiest]))
        margin = side.fitness(best) + side.costs.min() / 4
        for part in steadiest[: settings.pic_candidates]:
            close = contends and set(part) <= set(best) and side.fitness(part) <= margin
            loss = physical_loss(matrix.equation(part, matrix.least_squares(part)))
            admitted = bool(close) or settings.selection == "pic"
            steps = (
                windows[part] if part in windows else horizon(matrix.order, side.genome(part).terms)
            )
            scored.append(Scored(side, part, steps, loss, admitted))
    return sorted(scored, key=lambda candidate: (not candidate.admitted, candidate.pic))
