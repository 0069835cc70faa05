"""One discovery on a problem of either set, marked against its truth."""

from dataclasses import dataclass, replace
from pathlib import Path
from time import process_time
from typing import Any

import numpy as np
from generators.random_problems import random_problem
from marking import Truth, find_rule, mark
from unseen import draw_problem

from wavelaw import pipeline
from wavelaw.data.dataset import Dataset
from wavelaw.observer import Observer
from wavelaw.readers.loading import load_data
from wavelaw.settings import LibrarySettings, Settings

Trial = dict[str, Any]


@dataclass(frozen=True)
class Case:
    """A problem as the pipeline takes it, with its truth and the labels that tables sort it by."""

    dataset: Dataset
    truth: Truth
    labels: Trial
    library: str = "paper"


def draw_random(seed: int) -> Case:
    problem = random_problem(seed)
    truth, recording = problem.dataset.truth, problem.recording
    labels = {
        "route": "superposition",
        "receivers": len(np.unique(problem.dataset.record.receivers(), axis=0)),
        "layout": recording.layout,
        "noise": recording.noise,
        "lawless": None if truth or "deep water" in problem.law else problem.law[0],
        "is_equation": bool(truth),
        "is_linear": not truth or truth.is_linear,
        "has_source": problem.waves == "source",
        "is_faulty": bool(recording.faults),
        "terms": len(problem.law),
    }
    return Case(problem.dataset, Truth.from_random(problem), labels)


def draw_unseen(seed: int) -> Case:
    problem = draw_problem(seed)
    keywords = dict(problem.keywords)
    library, medium = keywords.pop("library", "paper"), keywords.pop("medium", None)
    names = ("route", "receivers", "layout", "noise", "lawless", "is_linear", "has_source")
    labels = {name: getattr(problem, name) for name in names}
    labels["is_equation"] = bool(problem.equation)
    dataset = load_data(problem.data, medium, 0, False, **keywords)
    return Case(dataset, Truth.from_unseen(problem), labels, library)


def run_trial(case: Case, settings: Settings, fits: Path | None = None) -> Trial:
    """The row of `mark`. `laws` holds each law's probability, and whether it is right."""
    dataset, start = case.dataset, process_time()
    settings = replace(settings, library=LibrarySettings(case.library))
    result = pipeline.discover(
        dataset.records, dataset.medium, settings, Observer(), fits
    ).discovery
    row = mark(result, case.truth)
    rights = [row["right"], *(find_rule(law, case.truth) > 0 for law in result.laws[1:])]
    return {
        **case.labels,
        **row,
        "laws": [[law.probability, right] for law, right in zip(result.laws, rights, strict=True)],
        "estimators": [one.estimator for one in result.derivatives.opinions],
        "conditioning": [one.step for one in result.conditioning],
        "seconds": process_time() - start,
    }
