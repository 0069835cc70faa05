"""Verdicts, intervals and bounds on random problems. Writes tables for docs/benchmarks.md.

    python benchmarks/trust.py FOLDER [PASS ...] [--seeds FIRST END]

Each finished problem adds a line to FOLDER/random-PASS.jsonl, so the same command resumes, and
several commands may share the seeds out. The passes are:

    main     Scattered samples go through the network. That takes ten times as long, so they stop
             after 256 seeds. Complete traces go through the spectrum, and those of every twentieth
             seed through both (`derivatives=auto`).
    pic      The scattered problems of the first 200 seeds again, with `ga.selection=pic`.
    seed     The first 50 problems again, with another seed for the discovery.
    threads  The first 20 again, on two threads where the other passes use one.
"""

import argparse
import json
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch
from tables import Rows, markdown
from threadpoolctl import threadpool_limits
from trials import Trial, is_determined, trial

from wavelaw.settings import DerivativesSettings, GASettings, RefinementSettings, Settings
from wavelaw.synthetic.random_problems import random_problem, recording_of

#: Tuning used seeds below these.
SEEDS = range(2000, 2325)
PASSES = ("main", "pic", "seed", "threads")


def settings_for(name: str, seed: int) -> Settings | None:
    """None if the pass leaves this problem out."""
    scattered, place = recording_of(seed).layout == "scattered", seed - SEEDS[0]
    derivatives = DerivativesSettings("auto" if scattered or seed % 20 == 0 else "spectral")
    main = Settings(seed=seed, derivatives=derivatives)
    # The verdict is settled before the coefficients are refined.
    brief = replace(main, refinement=RefinementSettings("none"))
    return {
        "main": None if scattered and place >= 256 else main,
        "pic": replace(brief, ga=GASettings(selection="pic"))
        if scattered and place < 200
        else None,
        "seed": replace(brief, seed=seed + len(SEEDS)) if place < 50 else None,
        "threads": brief if place < 20 else None,
    }[name]


def run(name: str, seed: int, settings: Settings, folder: Path) -> Trial:
    threads = 2 if name == "threads" else 1
    fits, problem = None if name == "threads" else folder / "fits", random_problem(seed)
    torch.set_num_threads(threads)
    with threadpool_limits(threads):
        found = trial(problem, settings, fits)
        if name == "main":
            found["determined"] = is_determined(problem, settings, fits)
    return {"seed": seed, **found}


def outcome(one: Trial) -> str:
    return "wrong" if one["verdict"] == "identified" and not one["right"] else one["verdict"]


def count(hits: Iterable[bool]) -> str:
    hits = list(hits)
    return f"{sum(hits)} of {len(hits)} ({np.mean(hits):.0%})" if hits else "–"


def kind_of(one: Trial) -> str:
    if not one["truth"]:
        return f"No equation holds: {one['law'][0]}"
    if one["waves"] == "source":
        return "An equation holds, but a source acts"
    if one["faults"]:
        return "An equation holds; faulty sensors"
    if one["gains"] and one["layout"] != "scattered":
        return "An equation holds; uneven gains"
    return f"An equation holds; samples: {one['layout']}"


def by_kind(trials: list[Trial]) -> Rows:
    verdicts = "`identified`, right", "`identified`, wrong", "`ambiguous`", "`not_found`"
    yield "Problems", "Number", *verdicts, "Determined, and identified"
    kinds = defaultdict(list)
    for one in trials:
        kinds[kind_of(one)].append(one)
    by_network = [one for one in trials if "network" in one["estimators"]]
    totals = [("**All**", trials), ("Of these, through the network", by_network)]
    for kind, own in [*sorted(kinds.items()), *totals]:
        counts = Counter(map(outcome, own))
        found = count(outcome(one) == "identified" for one in own if one["determined"])
        keys = ("identified", "wrong", "ambiguous", "not_found")
        yield kind, len(own), *(counts[key] for key in keys), found


def measures(passes: dict[str, dict[int, Trial]]) -> Rows:
    main = list(passes["main"].values())
    identified = [one for one in main if one["verdict"] == "identified"]
    yield "Measure", "Target", "Result"
    yield (
        "Wrong equations among the `identified`",
        "at most 1%",
        count(not o["right"] for o in identified),
    )
    determined = [one for one in main if one["determined"]]
    found = count(outcome(one) == "identified" for one in determined)
    yield "Determined problems that are right and `identified`", "at least 80%", found
    yield (
        "… that have the right equation, whatever the verdict",
        "",
        count(o["right"] for o in determined),
    )
    for label, own, targets in (
        ("`identified`", identified, ("92% to 99%", "under 3", "at least 92%")),
        ("`ambiguous`", [one for one in main if one["verdict"] == "ambiguous"], ("",) * 3),
    ):
        errors = np.array([error for one in own for error in one["errors"]])
        ratio = f"{np.mean(errors**2) ** -0.5:.1f}" if len(errors) else "–"
        yield f"{label}: intervals that hold the truth", targets[0], count(np.abs(errors) <= 1)
        yield "… their half-width in RMS errors", targets[1], ratio
        bounds = [pair for one in own for pair in one["absent"]]
        yield "… `absent` bounds that hold the truth", targets[2], count(held for _, held in bounds)
    missed = count(held for one in main for true, held in one["absent"] if true)
    yield "`absent` bounds of true terms that were left out, which hold their value", "", missed
    for name, what in (("seed", "the seed"), ("threads", "the number of threads")):
        pairs = [(passes["main"][s], one) for s, one in passes[name].items() if s in passes["main"]]
        networks = [pair for pair in pairs if "network" in pair[0]["estimators"]]
        for label, own in (
            (f"Verdicts that change with {what}", pairs),
            ("… through the network", networks),
        ):
            yield label, "at most 5%", count(a["verdict"] != b["verdict"] for a, b in own)


def selections(passes: dict[str, dict[int, Trial]]) -> Rows:
    yield (
        "`ga.selection`",
        "Right, with one true term",
        "Right, with several",
        "`identified`, right",
        "`identified`, wrong",
    )
    seeds = passes["pic"].keys() & passes["main"].keys()
    for label, name in (("screened", "main"), ("pic", "pic")) if seeds else ():
        own = [passes[name][seed] for seed in seeds]
        counts, known = Counter(map(outcome, own)), [one for one in own if one["truth"]]
        right = (count(o["right"] for o in known if (len(o["law"]) > 1) == more) for more in (0, 1))
        yield f"`{label}`", *right, counts["identified"], counts["wrong"]


def finished(path: Path) -> dict[int, Trial]:
    lines = path.read_text("utf-8").splitlines() if path.exists() else []
    return {one["seed"]: one for one in map(json.loads, lines)}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folder", type=Path, help="where the results, fits and tables go")
    parser.add_argument("passes", nargs="*", default=PASSES, metavar="PASS")
    parser.add_argument(
        "--seeds", type=int, nargs=2, default=(SEEDS.start, SEEDS.stop), metavar=("FIRST", "END")
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.passes) - set(PASSES):
        parser.error(f"there is no pass {min(unknown)}; choose among {', '.join(PASSES)}")
    folder = arguments.folder
    folder.mkdir(parents=True, exist_ok=True)
    paths = {name: folder / f"random-{name}.jsonl" for name in PASSES}
    for name in arguments.passes:
        for seed in range(*arguments.seeds):
            if (settings := settings_for(name, seed)) and seed not in finished(paths[name]):
                line = json.dumps(run(name, seed, settings, folder))
                with paths[name].open("a", encoding="utf-8") as file:
                    file.write(line + "\n")
    passes = {name: finished(path) for name, path in paths.items()}
    tables = {
        "trust": measures(passes),
        "random": by_kind(list(passes["main"].values())),
        "selection": selections(passes),
    }
    for name, rows in tables.items():
        (folder / f"{name}.md").write_text((text := markdown(rows)) + "\n", "utf-8")
        print(text, end="\n\n")


if __name__ == "__main__":
    main()
