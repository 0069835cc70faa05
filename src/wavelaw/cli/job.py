"""One job, whatever launched it: load, describe, discover, save, report, score, track."""

import time
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any

import yaml
from threadpoolctl import threadpool_info

from wavelaw.atomic import replacing
from wavelaw.cli.config import Config, read_config
from wavelaw.cli.messages import complain
from wavelaw.cli.outcome import NAME, JobOutcome, hash_job, list_versions, load_outcome
from wavelaw.cli.process import importing
from wavelaw.data.dataset import Dataset
from wavelaw.errors import InputError, WavelawError
from wavelaw.observer import Observer
from wavelaw.readers.file_keys import FileSettings
from wavelaw.report.terminal import TerminalObserver, print_summary
from wavelaw.result import dispersion_csv, speed_map
from wavelaw.result.discovery import Discovery
from wavelaw.result.field_file import locate_field
from wavelaw.result.treatments import summarize_treatments
from wavelaw.tracking.content import add_data, add_discovery, add_map_score, add_scores
from wavelaw.tracking.entry import Entry, redact
from wavelaw.tracking.model import describe_model
from wavelaw.tracking.recorder import Recorder
from wavelaw.tracking.tracker import Tracker, TrackingSettings, start_tracker


class _Screen(TerminalObserver):
    """Loads torch as the first fit starts, which the pipeline would do under the collector."""

    def started(self, stage: str) -> None:
        super().started(stage)
        if stage == "fit":
            with importing():
                import_module("wavelaw.network.reuse")


@dataclass
class Job:
    """What to run, and where its output goes.

    Attributes:
        kind: `discover` or `train`.
        tree: The composed config, as plain values.
        output: Its folder, absolute.
        outcome: Filled in as it runs. Only that of a sweep's job has a `launch`.
    """

    kind: str
    tree: Mapping[str, Any]
    output: Path
    tracking: TrackingSettings
    outcome: JobOutcome


def run_job(job: Job) -> bool:
    """Run a job, and say whether it finished. A failure is printed; an interruption is raised."""
    start, tracker = time.perf_counter(), start_tracker(job.tracking)
    entry, label = job.outcome.entry, f"job {job.outcome.number}" if job.outcome.launch else ""
    try:
        with _Screen(label) as screen:
            _attempt(job, tracker, screen)
    except Exception as error:
        entry.end("FAILED", _describe_failure(error, job.output / "error.txt", entry))
        complain(f"{label.capitalize()} failed" if label else "Error", entry.tags["reason"])
        if not entry.params:
            entry.configure(job.tree)
        if label:
            _clear(job)
    except BaseException:
        entry.end("KILLED", "Interrupted.")
        # The writer outlives this process for as long as it needs.
        tracker.send(entry)
        raise
    outcome = job.outcome
    if not outcome.reused:
        outcome.seconds = time.perf_counter() - start
        entry.measure({"seconds/total": outcome.seconds})
    if label:
        with _optional(f"{NAME}, so this job would be repeated on resuming"):
            outcome.save(job.output)
    if problem := tracker.deliver(outcome.entry):
        lost = "The params, metrics and artifacts of this run were not logged, or not all of them,"
        kept = f"Its files are in {job.output}."
        again = " The same command logs it once the store is back." if label else ""
        complain("Warning", f"{lost} to the MLflow store {problem.rstrip('.')}. {kept}{again}")
    return outcome.entry.status == "FINISHED"


def load_dataset(config: Config) -> Dataset:
    """The data that a config names, with its noise and share of samples."""
    from wavelaw.synthetic.acquisition import degrade

    job, seed = config.job, config.settings.seed
    if isinstance(config.dataset, FileSettings):
        from wavelaw.readers.loading import load_file

        dataset = load_file(config.dataset, job.medium, seed, not config.settings.conditioning.dead)
    else:
        from wavelaw.synthetic.datasets import generate

        dataset = generate(config.dataset, job.medium)
    return degrade(dataset, job.noise, config.tree["fraction"], seed, job.independent_draws)


def name_data(keys: Mapping[str, Any]) -> str:
    """`beam`, `shot.nc`, `run_*.nc`, or `a.nc+2` for a list of three."""
    first, *others = _list_paths(keys) or [str(keys["name"])]
    return Path(first).name + f"+{len(others)}" * bool(others)


def _list_paths(keys: Mapping[str, Any]) -> list[str]:
    """The files or patterns that the `dataset.*` keys name; none if the data is simulated."""
    paths = keys["path"] if keys["name"] == "file" else []
    return list(map(str, paths if isinstance(paths, list) else [paths]))


def _attempt(job: Job, tracker: Tracker, screen: Observer) -> None:
    from wavelaw.data.summary import describe

    config, entry = read_config(job.tree), job.outcome.entry
    entry.configure(config.tree)
    entry.tags |= {f"version.{name}": number for name, number in list_versions().items()}
    dataset = load_dataset(config)
    if dataset.spectra and job.kind == "train":
        raise InputError(
            "The data is in frequency, and networks are fitted to records in time. Run discover, "
            "which needs none for it."
        )
    if job.outcome.launch and _reuse_outcome(job, hash_job(job.kind, config.tree, dataset), screen):
        return
    add_data(entry, dataset, name_data(job.tree["dataset"]), _list_paths(job.tree["dataset"]))
    entry.files.append(str(job.output / "config.yaml"))
    _save_config(config, job.output / "config.yaml")
    tracker.send(entry)
    for line in describe(dataset):
        screen.said(line)
    if config.job.dry_run:
        _preview(job, _rehearse(job, config, dataset, screen), screen)
    else:
        work = _train if job.kind == "train" else _discover
        work(job, config, dataset, Recorder(screen, entry, tracker))
    entry.end("FINISHED")


def _reuse_outcome(job: Job, fingerprint: str, screen: Observer) -> bool:
    """Take over the outcome of an earlier start that did the same work, or else clear its files."""
    outcome, earlier, name = job.outcome, load_outcome(job.output), job.outcome.entry.name
    if earlier and earlier.stands_for(fingerprint):
        screen.said(f"{name}: already finished; reusing {job.output}")
        job.outcome = replace(earlier, reused=True, launch=outcome.launch, number=outcome.number)
        return True
    if earlier and earlier.entry.status == "FINISHED":
        name += ": running again, since its data, settings, code or output changed"
    screen.said(name)
    outcome.fingerprint = fingerprint
    _clear(job)
    (job.output / "error.txt").unlink(missing_ok=True)
    return False


def _rehearse(job: Job, config: Config, dataset: Dataset, screen: Observer) -> Dataset:
    """The data as the real run would use it. What was done to it is said aloud."""
    from wavelaw.pipeline import rehearse
    from wavelaw.preparation.conditioning import condition_records, list_treatments
    from wavelaw.readers.notes import TOLD_IN_NOTES

    records = condition_records(dataset.records, dataset.medium, config.settings)
    # The data's description has told what reading dropped.
    new = [one for one in list_treatments(records) if one.step not in TOLD_IN_NOTES]
    for line in summarize_treatments(new):
        screen.said(line)
    data = records or dataset.spectra
    rehearse(data, dataset.medium, config.settings, screen, only_trains=job.kind == "train")
    return replace(dataset, records=records)


def _preview(job: Job, dataset: Dataset, screen: Observer) -> None:
    from wavelaw.report.preview import draw_data

    draw_data(dataset, path := job.output / "data.png")
    job.outcome.add_product(path)
    screen.said(f"Dry run: nothing was trained. The data is drawn in {path}")


def _train(job: Job, config: Config, dataset: Dataset, observer: Observer) -> None:
    with importing():
        from wavelaw.pipeline import train

    folder = config.job.folder or Path()
    for path in train(dataset.records, dataset.medium, config.settings, observer, folder):
        job.outcome.add_product(path)
        observer.said(f"The fit is in {path}")


def _discover(job: Job, config: Config, dataset: Dataset, observer: Observer) -> None:
    with importing():
        from wavelaw.pipeline import discover

    data, entry, output = dataset.records or dataset.spectra, job.outcome.entry, job.output
    run = discover(data, dataset.medium, config.settings, observer, config.job.folder)
    try:
        for name, product in (("result.json", run.discovery), (speed_map.NAME, run.discovery.map)):
            if product:
                product.save(output / name)
                job.outcome.add_product(output / name)
    except OSError:
        # The screen is then the only place for the answer.
        print_summary(run.discovery, None, verbose=True)
        raise
    if run.discovery.wavefield and (field := locate_field(output / "result.json")).is_file():
        job.outcome.add_product(field)
        entry.model = describe_model(run.discovery.wavefield, field)
    with _optional(f"{dispersion_csv.NAME}; result.json is complete"):
        dispersion_csv.save_curves(run.discovery.dispersion, output / dispersion_csv.NAME)
        entry.files.append(str(output / dispersion_csv.NAME))
    with _optional("report.html; result.json is complete"):
        from wavelaw.report.page import write_report

        entry.files += map(str, write_report(run, output, entry.tags["command"]))
    with _optional("the summary; result.json is complete"):
        has_report = str(output / "report.html") in entry.files
        print_summary(run.discovery, output, config.job.verbose or not has_report)
    with _optional("all metrics; result.json is complete"):
        add_discovery(entry, run.discovery)
        entry.tags["threads"] = str(max(pool["num_threads"] for pool in threadpool_info()))
        _score(run.discovery, dataset, job.outcome, observer)
    if not isinstance(config.dataset, FileSettings) and config.dataset.equation:
        from wavelaw.cli.shorter import save_shorter

        with _optional("the shorter equations; result.json is complete"):
            path = output / "shorter.csv"
            observer.said(save_shorter(run.discovery, config.dataset, config.job.medium, path))
            entry.files.append(str(path))


def _score(discovery: Discovery, dataset: Dataset, outcome: JobOutcome, observer: Observer) -> None:
    """Log and say how far the result is from what synthetic data was made with."""
    if dataset.truth:
        error = outcome.error = add_scores(outcome.entry, discovery, dataset, dataset.truth)
        score = "The form differs" if error is None else f"The error is {error:.3g}%"
        observer.said(f"The data was simulated with {dataset.truth}. {score}.")
    if scored := add_map_score(outcome.entry, discovery.map, dataset.hidden):
        outcome.map_error = 100 * scored.error
        observer.said(
            f"The map's median error is {outcome.map_error:.3g}%, and {scored.covered:.0%} of its "
            "intervals hold the true v."
        )


def _save_config(config: Config, path: Path) -> None:
    uri = config.tree["tracking"]["uri"]
    tree = config.tree | {"tracking": config.tree["tracking"] | {"uri": uri and redact(uri)}}
    with replacing(path) as scratch:
        scratch.write_text(yaml.safe_dump(tree, sort_keys=False, allow_unicode=True), "utf-8")


def _clear(job: Job) -> None:
    """Remove an earlier attempt's answer, which would pass for this one's."""
    names = [NAME, "result.json", dispersion_csv.NAME, "report.html", "shorter.csv", "map.png"]
    names.append(locate_field(Path("result.json")).name)
    # An earlier attempt's map may be this one's medium.
    names += [speed_map.NAME] * (speed_map.NAME not in str(job.tree.get("medium")))
    for name in names:
        with suppress(OSError):
            (job.output / name).unlink()


def _describe_failure(error: Exception, trace: Path, entry: Entry) -> str:
    """One message for a failure. A fault of the program leaves its traceback in `trace`."""
    if isinstance(error, WavelawError):
        return str(error)
    if isinstance(error, OSError) and error.filename:
        remedy = "Check the path, its rights and the space left."
        return f"Cannot use {error.filename}: {error.strerror}. {remedy}"
    with suppress(OSError):
        trace.write_text(redact("".join(traceback.format_exception(error))), encoding="utf-8")
        entry.files.append(str(trace))
    return f"{type(error).__name__}: {error} (details in {trace})"


@contextmanager
def _optional(what: str) -> Iterator[None]:
    """Turn a failure into a warning, once the result is safe."""
    try:
        yield
    except Exception as error:
        complain("Warning", f"Could not write {what}. {type(error).__name__}: {error}")
