"""The calibrated numbers of `wavelaw/thresholds.py`, each beside a smaller and a larger value.

Every tuning problem is judged again with one number changed. The score is the mean log of the
probability that goes to the truth: the right laws, a free curve if none of those is listed, or none
where no law holds. The parts are:

    judge     The numbers of the posterior, on complete traces and small scattered sets.
    products  The size of the nonlinear terms that a network feigns, in linear fields.
"""

import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
from cells import Rows
from ledger import Ledger, Row, command
from marking import Truth, find_rule
from scipy.optimize import brentq
from scipy.special import expit, logit
from trials import Case, draw_random, draw_unseen

from wavelaw import pipeline, thresholds
from wavelaw.errors import InputError
from wavelaw.evidence.moments.shortlist import select_equations
from wavelaw.evidence.posterior import Posterior
from wavelaw.evidence.verdict import weigh_evidence
from wavelaw.evidence.waves.laws import search_laws
from wavelaw.observer import Observer, Stopwatch
from wavelaw.preparation.conditioning import condition_records
from wavelaw.settings import DerivativesSettings, LibrarySettings, Settings
from wavelaw.synthetic.acquisition import degrade
from wavelaw.synthetic.datasets import generate
from wavelaw.synthetic.keys import SyntheticSettings

SETS = {"unseen": draw_unseen, "random": draw_random}
SEEDS = range(120, 170)
#: Each number, and the factor by which it is varied.
FACTORS = {
    "LEARNING_RATE": 1.25,
    "WAVES_WEIGHT": 2,
    "OVERRULES_IF_CLEAN": 1.5,
    "OVERRULES_IF_NOT": 2,
    "HIDDEN_DENSITY": 2,
    "NONLINEAR_ODDS": 3,
    "FREEDOM": 2,
    "TOLERATED": 5,
    "EXCUSED": 5,
    "NOISE_MARGIN": 1.2,
    "CORRECTION_ERROR": 3,
    "MIMICRY": 3,
}
#: These act only where the two likelihoods are joined.
_JOINING = ("LEARNING_RATE", "WAVES_WEIGHT", "OVERRULES_IF_CLEAN", "OVERRULES_IF_NOT")
#: No single problem may outweigh many.
_LEAST = 1e-3
_NOISES = (0.25, 0.5, 1, 2, 4)


@contextmanager
def change(name: str, value: float) -> Iterator[None]:
    """With a threshold changed in every module that has imported it."""
    with ExitStack() as stack:
        for title, module in list(sys.modules.items()):
            if title.startswith("wavelaw.") and name in vars(module):
                stack.enter_context(patch.object(module, name, value))
        yield


def score(posterior: Posterior, truth: Truth) -> float:
    laws = [one.law for one in posterior.entries]
    right = sum(law.probability for law in laws if find_rule(law, truth)) or posterior.free_curve
    return float(np.log(max(right if truth.holds else posterior.none, _LEAST)))


def vary(case: Case) -> Row:
    """The problem's score as it is, and with each number smaller and larger."""
    settings, medium = Settings(library=LibrarySettings(case.library)), case.dataset.medium
    records, clock = (
        condition_records(case.dataset.records, medium, settings),
        Stopwatch(Observer()),
    )
    if case.labels["receivers"] >= 10:
        settings = replace(settings, derivatives=DerivativesSettings("spectral"))
    try:
        waves, terms, _ = pipeline.gather_evidence(records, medium, settings, clock, None)
    except InputError:  # Only a network could take it.
        return {"score": None}

    def judge(name: str) -> float:
        new_waves, new_terms = waves, terms
        if waves and name in ("FREEDOM", "HIDDEN_DENSITY"):
            ranking = search_laws([waves.ranking.branch], medium, settings, Observer(), True)[0]
            new_waves = replace(waves, ranking=ranking)
        if terms and name not in _JOINING:
            old, study = terms.selection, terms.study
            again = select_equations(old.estimator, old.sides, study, settings.ga)
            new_terms = replace(terms, selections=[again])
        return score(weigh_evidence(new_waves, new_terms), case.truth)

    first = weigh_evidence(waves, terms).entries[0].law
    row: Row = {"score": judge("LEARNING_RATE"), "probability": first.probability}
    row |= {"holds": case.truth.holds, "right": find_rule(first, case.truth) > 0}
    for name, factor in FACTORS.items():
        row[name] = []
        for power in (-1, 1):
            with change(name, getattr(thresholds, name) * factor**power):
                row[name].append(judge(name))
    return row


def measure_judge(folder: Path) -> None:
    for seed in SEEDS:
        for name, draw in SETS.items():
            Ledger(folder, "calibration").ensure(
                lambda draw=draw, seed=seed: vary(draw(seed)), set=name, seed=seed
            )


def feign(noise: float, seed: int) -> Row:
    """The estimated size of each nonlinear effect in the paper's field, with its noise's error."""
    dataset = degrade(generate(SyntheticSettings(), {}), noise, 0.2, seed, independent=True)
    with change("PRODUCT_ERROR", 0):
        _, terms, _ = pipeline.gather_evidence(
            dataset.records, dataset.medium, Settings(seed=seed), Stopwatch(Observer()), None
        )
        side = terms.selection.tested[-1]
        matrix, true = side.matrix, side.matrix.find(dataset.truth.terms)
        found = side.bound_effects(side.fit(true)).items()
    sizes = [np.multiply(own, matrix.to_size[i]) for i, own in found if matrix.terms[i].degree > 1]
    return {"sizes": sizes}


def measure_products(folder: Path) -> None:
    for seed, noise in enumerate(_NOISES, 1):
        Ledger(folder, "calibration-products").ensure(partial(feign, noise, seed), noise=noise)


def fit_unlisted(rows: Sequence[Row]) -> tuple[float, float]:
    """The likeliest `UNLISTED` and its standard error, from how often the first law is right."""
    stated, right = np.transpose([(row["probability"], row["right"]) for row in rows])
    logits = logit(stated.clip(_LEAST, 1 - _LEAST)) + np.log1p(thresholds.UNLISTED)
    shift = brentq(lambda shift: np.sum(right - expit(logits - shift)), -20, 20)
    shares = expit(logits - shift)
    return float(np.expm1(shift)), float(np.exp(shift) / np.sqrt(shares @ (1 - shares)))


def tabulate(folder: Path) -> Rows:
    yield "Number", "Value", "Varied by", "Score if smaller", "Score if larger"
    rows = [row for row in Ledger(folder, "calibration").rows() if row["score"] is not None]
    for name, factor in FACTORS.items() if rows else ():
        gains = np.array([np.subtract(row[name], row["score"]) for row in rows])
        errors = gains.std(axis=0) / len(rows) ** 0.5
        cells = (f"{g:+.3f} ± {e:.3f}" for g, e in zip(gains.mean(axis=0), errors, strict=True))
        yield f"`{name}`", f"{getattr(thresholds, name):g}", f"×{factor:g}", *cells
    if rows:
        measured = "measured: {:.1f} ± {:.1f}".format(*fit_unlisted(rows))
        yield "`UNLISTED`", f"{thresholds.UNLISTED:g}", measured, "–", "–"
    if pairs := [
        own for row in Ledger(folder, "calibration-products").rows() for own in row["sizes"]
    ]:
        sizes, errors = np.transpose(pairs)
        beyond = max(np.mean(sizes**2 - errors**2), 0) ** 0.5
        yield (
            "`PRODUCT_ERROR`",
            f"{thresholds.PRODUCT_ERROR:g}",
            f"measured: {beyond:.3f}",
            "–",
            "–",
        )


TABLES = {"calibration": tabulate}

if __name__ == "__main__":
    command(__doc__, {"judge": measure_judge, "products": measure_products})
