"""The physics-informed criterion: PIC = redundancy * physical loss (Xu et al. 2023)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Protocol

import numpy as np

from wavelaw.equations.equation import Equation
from wavelaw.equations.terms import Term
from wavelaw.regression.catalogue import Catalogue
from wavelaw.regression.estimator import Estimator
from wavelaw.regression.matrix import Chosen
from wavelaw.search.leaders import merits, subsets
from wavelaw.search.retesting import retested
from wavelaw.search.side import Side
from wavelaw.settings import GASettings, Settings

#: Gives how far a PINN must move the field to obey an equation, as a share of the data's range.
PhysicalLoss = Callable[[Equation], float]
#: Gives the (windows, terms) coefficients in time windows, for a left side and its terms.
Horizon = Callable[[int, Sequence[Term]], np.ndarray]


class Critic(Protocol):
    """Gives the two factors of PIC."""

    def horizon(self, order: int, terms: Sequence[Term]) -> np.ndarray: ...

    def physical_loss(self, equation: Equation) -> float: ...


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


def score(
    sides: Sequence[Side], settings: GASettings, horizon: Horizon, physical_loss: PhysicalLoss
) -> list[Scored]:
    """The least redundant candidates of each side, admitted ones first, then by PIC.

    PIC alone drops a weak true term, whose coefficient is the least steady. So unless
    `selection` is `pic`, only candidates that fit about as well as the best are admitted.
    """
    leaders = merits(sides)
    least = min(merit for _, merit in leaders.values())
    scored = []
    for side, (best, merit) in leaders.items():
        contends = merit <= 2 * least
        windows = cache(lambda part, side=side: horizon(side.matrix.order, side.genome(part).terms))
        parts = subsets(side) if settings.selection == "screened" else _proposed(side)
        steadiest = sorted(parts, key=lambda part: redundancy(windows(part)))
        if settings.selection == "screened":
            # The best equation with one more term is the runner-up that users ask about.
            longer = side.evolution.by_size.get(len(best) + 1) if contends else None
            steadiest = list(dict.fromkeys([best, *([longer] if longer else []), *steadiest]))
        for part in steadiest[: settings.pic_candidates]:
            close = contends and set(part) <= set(best) and side.fitness(part) <= side.fitness(best)
            admitted = bool(close) or settings.selection == "pic"
            scored.append(
                Scored(side, part, windows(part), physical_loss(side.equation(part)), admitted)
            )
    return sorted(scored, key=lambda candidate: (not candidate.admitted, candidate.pic))


def _proposed(side: Side) -> list[Chosen]:
    """The paper's candidates: subsets of the winner of the search on the whole library."""
    found = (side.matrix.find(side.searched.genome(own).terms) for own in subsets(side.searched))
    return [own for own in found if own] or subsets(side)


@dataclass(frozen=True, eq=False)
class Selection:
    """The winner among the sides of one estimator.

    Attributes:
        sides: Those that contended, on matrices whose noise is measured.
        searched: Every search on the whole library.
        ranked: The candidates that PIC scored, the winner first; none without a network.
    """

    sides: Sequence[Side]
    searched: Sequence[Side]
    side: Side
    chosen: Chosen
    ranked: Sequence[Scored] = ()

    @property
    def terms(self) -> tuple[Term, ...]:
        return self.side.genome(self.chosen).terms

    def has_form_of(self, other: "Selection") -> bool:
        ours, theirs = (one.side.equation(one.chosen) for one in (self, other))
        if self.side.matrix.components:
            return ours.order == theirs.order and set(ours.terms) == set(theirs.terms)
        return ours.order == theirs.order and ours.expanded().keys() == theirs.expanded().keys()


def select(
    estimator: Estimator,
    searched: Sequence[Side],
    terms: Catalogue,
    settings: Settings,
    critic: Critic | None,
) -> Selection:
    """By PIC, if there is a network to compute it; or else by merit alone."""
    sides = retested(estimator, searched, terms, settings)
    if critic is None:
        side, (chosen, _) = min(merits(sides).items(), key=lambda item: item[1][1])
        return Selection(sides, searched, side, chosen)
    ranked = score(sides, settings.ga, critic.horizon, critic.physical_loss)
    return Selection(sides, searched, ranked[0].side, ranked[0].chosen, ranked)
