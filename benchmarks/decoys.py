"""The verdicts on data that holds no single equation of the library. Prints a Markdown table.

python benchmarks/decoys.py FOLDER, where FOLDER/fits holds or receives the fitted networks.
"""

import sys
from pathlib import Path

from wavelaw import pipeline
from wavelaw.data.dataset import Dataset
from wavelaw.observer import Observer
from wavelaw.settings import LibrarySettings, RefinementSettings, Settings
from wavelaw.synthetic import decoys
from wavelaw.synthetic.acquisition import degrade
from wavelaw.synthetic.datasets import generate
from wavelaw.synthetic.keys import SyntheticSettings

SEED = 101


def synthetic(name: str) -> Dataset:
    return degrade(generate(SyntheticSettings(name), {}), 0, 0.2, SEED)


def main(fits: Path) -> None:
    cases = [
        ("Pure noise", decoys.pure_noise(SEED), "free", "not_found"),
        ("Shuffled samples", decoys.shuffled(synthetic("homogeneous"), SEED), "paper", "not_found"),
        ("A smooth random field", decoys.smooth_random_field(SEED), "free", "not_found"),
        ("Klein-Gordon waves", synthetic("klein_gordon"), "paper", "not_found"),
        ("A single frequency", decoys.standing_wave(), "free", "ambiguous"),
        ("A single travelling pulse", decoys.travelling_pulse(), "paper", "ambiguous"),
    ]
    near_a_source = (
        ("A source, and a cutoff that the library lacks", decoys.driven_with_cutoff),
        ("A slow patch", decoys.scatterer),
        ("A patch that damps", decoys.absorber),
        ("A nonlinear term that acts where a pulse starts", decoys.stiffening_pulse),
    )
    cases += [
        (title, degrade(make(), 0.1, 1, SEED), "paper", "not identified")
        for title, make in near_a_source
    ]
    print("| Data | Library | Should be | Verdict | Sources masked |\n|---|---|---|---|---|")
    for title, data, library, expected in cases:
        settings = Settings(
            library=LibrarySettings(library), refinement=RefinementSettings("none"), seed=SEED
        )
        found = pipeline.discover(data.records, data.medium, settings, Observer(), fits).discovery
        cells = title, library, expected, found.verdict, len(found.sources)
        print(f"| {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]) / "fits")
