"""The README's figures."""

from pathlib import Path

import laws
import sweep_tables
import trust
from cells import WRONG, Rows, count, percent, tally
from known import worst
from ledger import Ledger
from measurements import SOUND, compare_with_theory
from outcomes import read_outcomes, select

#: The paper's table, the value of what it varies, and the case in words.
PAPER = (
    ("table5", 0.001, "Homogeneous, 0.1% of the data"),
    ("table6", 1, "Homogeneous, 100% noise"),
    ("table6", 4, "Homogeneous, 400% noise"),
    ("table7", 2, "Marmousi, 200% noise"),
    ("table8", 3, "Surface receivers, 300% noise, source position given"),
)


def paper(folder: Path) -> Rows:
    yield "The paper's case", "Its error", "wavelaw, median of three", "Verdicts"
    outcomes = read_outcomes(folder)
    for table, value, title in PAPER:
        theirs = dict(sweep_tables.PAPER[table][2])[value]
        if runs := sweep_tables.paper_runs(outcomes, table, value):
            ours = percent(sweep_tables.median(runs)), tally(run.verdict for run in runs)
            yield title, "wrong equation" if theirs == WRONG else f"{theirs:g}%", *ours


def beyond(folder: Path) -> Rows:
    yield "Other simulations", "Result"
    if rows := Ledger(folder, "laws-trials").rows():
        right = count(row["right"] for row in rows if row["truth"])
        sure = count(row["right"] for row in rows if row["verdict"] == "identified")
        result = f"Where a law holds, {right} put it first. Of the `identified`, {sure} are right"
        yield f"{len(rows)} records at a few receivers, of kinds seen in tuning", result
    for name, title in (("unseen", "of a frozen set"), ("main", "with random equations")):
        if trials := trust.finished(folder, name).values():
            right = count(one["right"] for one in trials if one["holds"])
            sure = count(one["right"] for one in trials if one["verdict"] == "identified")
            result = (
                f"Where a law holds, {right} put it first. Of the `identified`, {sure} are right"
            )
            yield f"{len(trials)} hard problems {title}", result
    for row in Ledger(folder, "maps").rows(case="Marmousi, four shots"):
        error, area = percent(100 * row["map"]["error"]), row["map"]["coverage"]
        yield (
            "Marmousi, with `v` unknown",
            f"A median error of {error}, over {area:.0%} of the area",
        )
    if rows := Ledger(folder, "solids").rows(case="`dataset=elastic`"):
        result = f"The largest error of `vp²` and `vs²` is {percent(worst(rows))}"
        yield "Elastic waves, 100% noise, 20% of the samples", result
    for row in Ledger(folder, "speed").rows(run="default"):
        yield (
            "The default run",
            f"{row['seconds']:.0f} s and {row['gigabytes']:.1f} GB on two cores",
        )


def measured(folder: Path) -> Rows:
    yield "Measurement", "Verdict", "What was found"
    ledger, outcomes = Ledger(folder, "measurements"), read_outcomes(folder)
    if rows := Ledger(folder, "laws-measured").rows():
        known = [row for row in rows if laws.MEASURED[row["files"]][1]]
        met = count(row["right"] and row["within"] for row in known)
        title = "Water, plates, a beam, heat, sound, a line and two materials, all seen in tuning"
        found = f"{met} runs put the known law first, with its known values"
        yield title, tally(row["verdict"] for row in known), found
        others = [row["verdict"] for row in rows if row not in known]
        yield "Nonlinear waves, and water over a bar", tally(others), "No true equation"
    for row in ledger.rows(case="air"):
        found = f"`{row['found']}`: the speed of sound to {abs(row['speed'] / SOUND - 1):.1%}"
        yield "A sound pulse on a plane, decoded from a video", row["verdict"], found
    for row in ledger.rows(case="flume"):
        found = f"`{row['found']}`"
        if row["kdv"]:
            place = "comes first" if row["found"] in row["kdv"] else "is only an alternative"
            found += f". The true form, Korteweg-de Vries, {place}. Its "
            found += compare_with_theory(row["kdv"][0])
        yield "Solitary waves in a flume, which the code was tuned on", row["verdict"], found
    if curves := Ledger(folder, "dispersion").rows(noise=None):
        verdicts = tally(one.verdict for one in outcomes if one.data.startswith("Oysand"))
        error = percent(100 * max(row["median"] for row in curves))
        found = f"No equation; dispersion curves within a median {error} of the published one"
        yield "Two shots of surface waves", verdicts, found
    for run in select(outcomes, data="BalderRIR.mat"):
        yield "A room's reverberation on one line", run.verdict, "No equation, and the reason why"


TABLES = {"headline_paper": paper, "headline_beyond": beyond, "headline_measured": measured}
