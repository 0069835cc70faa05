"""How the first equation was found, as the records of a result."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wavelaw.derivatives.estimation import Derivatives
from wavelaw.derivatives.matrix import Subset, TermMatrix
from wavelaw.derivatives.regression import regress
from wavelaw.derivatives.spectral.denoising import denoise_component
from wavelaw.evidence.moments.evidence import TermEvidence
from wavelaw.evidence.verdict import classify
from wavelaw.laws.equation import pretty
from wavelaw.laws.genome import Genome
from wavelaw.result.discovery import Discovery
from wavelaw.result.parts import Candidate, EstimatorChoice, Generation, Opinion, Tradeoff
from wavelaw.rounding import round_digits
from wavelaw.search.evolution import make_describer
from wavelaw.search.pic import PicScore


def add_search(found: Discovery, terms: TermEvidence) -> Discovery:
    """With the generations, PIC's candidates, the best equation of each length, and the choices."""
    selection, library, first = terms.selection, terms.study.library, terms.selection.first
    space, side = library.quantities.space, selection.find_side(first)
    fit, tested = regress(*selection.locate(first)), regress(first.model.matrix, first.model.chosen)
    choices: dict[str, float | str] = {
        "library.name": library.name,
        "library.terms": max(map(len, library.admitted.values())),
        "ga.epsilon": round_digits(side.costs.min()),
    }
    diagnostics = {
        "misfit": fit.misfit,
        "noise_misfit" if side.matrix.accuracy.measured_noise else "twin_misfit": fit.noise,
        "residual_over_noise": tested.misfit / tested.noise,
        "ga_reached_optimum": float(side.evolution.winner == side.evolution.best[-1][0]),
    }
    for estimator in terms.derivatives.estimators:
        choices |= estimator.choices
        diagnostics |= estimator.diagnostics
    evolution: list[Generation] = []
    for one in selection.sides:
        describe = make_describer(one.matrix, space)
        evolution += [describe(number, *best) for number, best in enumerate(one.evolution.best, 1)]
    tradeoff = tuple(
        _state_tradeoff(one.matrix, chosen, space)
        for one in selection.sides
        for size, chosen in one.evolution.by_size.items()
        if size <= len(one.evolution.winner) + 2
    )
    return replace(
        found,
        choices=choices,
        diagnostics=diagnostics,
        evolution=tuple(evolution),
        candidates=tuple(_state_candidate(one, space) for one in terms.scores),
        tradeoff=tradeoff,
    )


def _state_candidate(score: PicScore, space: Sequence[str]) -> Candidate:
    equation = score.equation
    return Candidate(
        lhs=equation.lhs,
        genome=Genome(equation.order, equation.terms).notation(space),
        translation=str(equation),
        terms=tuple(map(pretty, equation.terms)),
        coefficients=equation.coefficients,
        misfit=regress(score.side.matrix, score.chosen).misfit,
        redundancy=score.redundancy,
        physical_loss=score.physical_loss,
        pic=score.pic,
        windows=tuple(map(tuple, score.windows.tolist())),
        admitted=score.admitted,
    )


def _state_tradeoff(matrix: TermMatrix, chosen: Subset, space: Sequence[str]) -> Tradeoff:
    equation = matrix.equation(chosen)
    return Tradeoff(
        lhs=equation.lhs,
        terms=len(chosen),
        genome=Genome(equation.order, equation.terms).notation(space),
        translation=str(equation),
        expression=f"{equation.lhs} = {equation.rhs}",
        coefficients=equation.coefficients,
        misfit=matrix.misfit(chosen),
    )


def state_opinions(terms: TermEvidence) -> EstimatorChoice:
    """What each estimator of the derivatives finds by itself, and why the first leads."""
    selections, lead, reason = terms.selections, terms.selection.estimator, terms.derivatives.remark
    errors, opinions = _measure_errors(terms.derivatives), []
    for one in selections:
        none = 1 - sum(answer.probability for answer in one.posterior.answers)
        verdict, name = classify(one.first.probability, none), one.estimator.name
        opinions.append(Opinion(name, str(one.first.model.equation), verdict, errors.get(name)))
    if selections[1:]:
        reason = reason or (
            "PIC chooses, and needs the network."
            if terms.is_by_pic
            else "The network's likelihood is clearly sharper than the spectrum's."
            if lead is terms.derivatives.network
            else "The spectrum's likelihood is about as sharp as the network's, or sharper."
        )
        agree = len({frozenset(one.first.model.equation.expanded()) for one in selections}) == 1
        reason += " Both find the same terms." if agree else " They find different terms."
    return EstimatorChoice(lead.name, reason, tuple(opinions))


def _measure_errors(derivatives: Derivatives) -> dict[str, float]:
    """Where both ran, their fields' RMS errors on samples that neither has seen, over their RMS."""
    if not (derivatives.spectral and derivatives.network):
        return {}
    squares = []
    for tile in derivatives.network.tiles:
        theirs = tile.denoise()
        unseen = theirs.record.take(theirs.held_out)
        ours = denoise_component(derivatives.spectral.plans[tile.record], tile.record, unseen)
        errors = np.array([one.field(unseen.points) - unseen.values for one in (ours, theirs)])
        squares.append(errors[:, np.isfinite(errors).all(axis=0)] ** 2 / theirs.record.values.var())
    errors = np.sqrt(np.concatenate(squares, axis=1).mean(axis=1)).tolist()
    return dict(zip(("spectral", "network"), errors, strict=True))
