"""The paper's own method, as `experiment=paper_quick`, beside the default on the same samples."""

import resource
import subprocess
import sys
from functools import partial
from pathlib import Path

from cells import WRONG, Rows, percent
from ledger import ROOT, Ledger, Row, command
from sweep_tables import PAPER

import wavelaw
from wavelaw.laws.parsing import parse_equation
from wavelaw.synthetic.scoring import score

NOISES, SEED = (0, 1, 2), 101
METHODS = {"paper_quick": ["experiment=paper_quick"], "default": []}


def run(folder: Path, method: str, noise: float) -> Row:
    """One whole command, with its seconds of CPU."""
    output = folder.resolve() / f"paper-{method}-{noise}"
    keys = f"noise={noise} seed={SEED} independent_draws=true fits=null tracking.uri=null".split()
    words = [sys.executable, str(ROOT / "discover.py"), *METHODS[method], *keys]
    before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
    subprocess.run([*words, f"hydra.run.dir='{output}'"], check=True, capture_output=True)
    seconds = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before
    result = wavelaw.load(output / "result.json")
    truth = parse_equation("u_tt = v**2*(u_xx + u_zz)", ["v"])
    errors = {
        step.method: 100 * abs(step.coefficients[0] - 1)
        for step in result.refinements
        if score(result.equation, truth, result.medium).right_form
    }
    found = str(result.equation)
    return {"found": found, "verdict": result.verdict, "errors": errors, "seconds": seconds}


def measure(folder: Path) -> None:
    for noise in NOISES:
        for method in METHODS:
            one = partial(run, folder, method, noise)
            Ledger(folder, "paper").ensure(one, method=method, noise=noise)


def tabulate(folder: Path) -> Rows:
    yield "Noise", "Paper", "Method", "Error", "SVD", "Verdict", "Seconds"
    theirs = dict(PAPER["table6"][2])
    for row in Ledger(folder, "paper").rows():
        errors = [WRONG, *row["errors"].values()][-1], row["errors"].get("svd", WRONG)
        case = f"{row['noise']:.0%}", f"{theirs[row['noise']]:g}%", f"`{row['method']}`"
        yield *case, *map(percent, errors), row["verdict"], f"{row['seconds']:.0f}"


TABLES = {"paper_quick": tabulate}

if __name__ == "__main__":
    command(__doc__, {"paper": measure})
