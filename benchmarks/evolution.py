"""How often the GA finds the optimum that exhaustive search finds. Prints a Markdown table.

python benchmarks/evolution.py FOLDER, where FOLDER/fits holds or receives the fitted networks.
"""

import sys
from collections.abc import Iterator
from itertools import combinations, islice
from pathlib import Path
from time import process_time

import numpy as np

from wavelaw.observer import Observer, Stopwatch
from wavelaw.regression.choice import Estimation
from wavelaw.regression.study import study_of
from wavelaw.search.side import Side, evolve_side, fitness
from wavelaw.settings import GASettings, LibrarySettings, Settings
from wavelaw.synthetic.acquisition import degrade
from wavelaw.synthetic.datasets import generate
from wavelaw.synthetic.keys import SyntheticSettings

RUNS, SEED, MOST = 50, 101, 3
#: Parameters that play no part are declared too, to swell the library.
CASES = (
    ("homogeneous", "paper", {}),
    ("damped", "extended", {}),
    ("anisotropic", "extended", {"alpha": "10 1/s"}),
    ("variable_density", "extended", {"alpha": "10 1/s", "h": "30 m"}),
)


def optimum(side: Side) -> float:
    """The lowest fitness of any genome of up to MOST terms."""

    def batches() -> Iterator[np.ndarray]:
        for size in range(1, MOST + 1):
            genomes = combinations(range(side.size), size)
            while batch := list(islice(genomes, 50_000)):
                yield np.array(batch)

    return min(float(fitness(side.matrix, side.costs, batch).min()) for batch in batches())


def main(fits: Path) -> None:
    print("| Data | Library | Terms | Optimum reached | At generation 1 | Seconds a run |")
    print("|---|---|---|---|---|---|")
    for name, library, medium in CASES:
        dataset = degrade(generate(SyntheticSettings(name), medium), 0.5, 0.2, SEED)
        settings = Settings(library=LibrarySettings(library), seed=SEED)
        study = study_of(dataset.records, dataset.medium, settings, Observer())
        [network] = Estimation(settings, Stopwatch(Observer()), fits)(study).estimators
        terms, matrix = study.catalogue, network.matrices[2]
        start = process_time()
        sides = [evolve_side(matrix, terms.library[2], GASettings(), run) for run in range(RUNS)]
        seconds, best = (process_time() - start) / RUNS, optimum(sides[0]) * (1 + 1e-6)
        first, last = (sum(s.evolution.best[i][1] <= best for s in sides) for i in (0, -1))
        print(
            f"| {name} | {library} | {sides[0].size} | {last} of {RUNS} | {first} | {seconds:.2f} |"
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]) / "fits")
