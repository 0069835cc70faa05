"""The config of one job: its defaults, and the checks that turn plain values into settings."""

import dataclasses
import difflib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, TypeVar, get_type_hints

from wavelaw.errors import InputError
from wavelaw.readers.file_keys import FileSettings
from wavelaw.settings import Settings
from wavelaw.synthetic.keys import DEFAULT_FRACTION, SyntheticSettings
from wavelaw.tracking.entry import redacted
from wavelaw.tracking.tracker import TrackingSettings
from wavelaw.validation import Checked, between, require_known

T = TypeVar("T", bound=Checked)

#: The dataclass behind each Hydra group but `dataset`.
GROUPS: dict[str, Any] = {
    name: kind for name, kind in get_type_hints(Settings).items() if dataclasses.is_dataclass(kind)
}


@dataclass(frozen=True)
class JobSettings(Checked):
    """The top-level keys that concern the job and not the method.

    Attributes:
        noise: Noise to add, as a share of the field's standard deviation.
        fraction: The share of samples to keep; `None` is the dataset's own default.
        independent_draws: Draw other samples and noise for each `noise` and `fraction`.
        dry_run: Describe and draw the data, then stop.
        fits: The folder of saved fits; `None` neither saves nor reuses.
        medium: A quantity, a file or a mapping for each parameter.
    """

    noise: Annotated[float, between(0)] = 0.0
    fraction: float | None = None
    independent_draws: bool = False
    dry_run: bool = False
    fits: str | None = "fits"
    medium: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.fraction is not None and not 0 < self.fraction <= 1:
            raise InputError(f"fraction is {self.fraction}, but must be above 0 and at most 1.")


@dataclass(frozen=True)
class Config:
    """A checked config. `tree` is the same as plain values, with the fraction filled in."""

    job: JobSettings
    dataset: FileSettings | SyntheticSettings
    settings: Settings
    tracking: TrackingSettings
    tree: dict[str, Any]

    @property
    def fraction(self) -> float:
        return float(self.tree["fraction"])


def defaults_of(kind: Any) -> dict[str, Any]:
    """The defaults of a settings dataclass, without those of its groups; `None` if it has none."""
    defaults = {}
    for one in dataclasses.fields(kind):
        if one.default_factory is not dataclasses.MISSING:
            value = one.default_factory()
        else:
            value = None if one.default is dataclasses.MISSING else one.default
        if not dataclasses.is_dataclass(value):
            defaults[one.name] = list(value) if isinstance(value, tuple) else value
        elif kind is not Settings:
            defaults[one.name] = defaults_of(value)
    return defaults


def schemas() -> dict[str, dict[str, Any]]:
    """The dataclasses' defaults as nodes, by name, for config files to build on.

    In conf/ only the synthetic datasets do, for the keys that they have no use for. The other
    names are released, and users' own files list them.
    """
    top = defaults_of(JobSettings) | defaults_of(Settings)
    return {
        "job_defaults": top | {"tracking": defaults_of(TrackingSettings)},
        "file_defaults": defaults_of(FileSettings),
        "synthetic_defaults": defaults_of(SyntheticSettings) | {"source": None},
        **{f"{name}_defaults": defaults_of(kind) for name, kind in GROUPS.items()},
    }


def read_config(tree: Mapping[str, Any]) -> Config:
    """Check a composed config: its keys, then their types, then their ranges."""
    sections = ["dataset", "tracking", *GROUPS]
    # A user's copy of conf/ may be older than a group.
    tree = {**tree, **{name: defaults_of(GROUPS[name]) for name in GROUPS if name not in tree}}
    require_known(tree, [*defaults_of(JobSettings), *defaults_of(Settings), *sections], "")
    for name in sections:
        if not isinstance(tree.get(name), Mapping):
            raise InputError(f"{name} is a group of keys. Set one of them, as in {name}.KEY=VALUE.")
    job = _build(JobSettings, _only(tree, JobSettings))
    job = dataclasses.replace(job, medium={k: v for k, v in job.medium.items() if v is not None})
    groups = {name: _build(kind, tree[name]) for name, kind in GROUPS.items()}
    settings = dataclasses.replace(_build(Settings, _only(tree, Settings)), **groups)
    keys = dict(tree["dataset"])
    dataset: FileSettings | SyntheticSettings
    if keys.get("name") == "file":
        del keys["name"]
        if not keys.get("path"):
            raise InputError("dataset=file needs a file. Add dataset.path=PATH.")
        dataset, usual = _build(FileSettings, keys), 1.0
    else:
        file_only = defaults_of(FileSettings).keys() - defaults_of(SyntheticSettings).keys()
        if strays := file_only & keys.keys():
            raise unknown_key(f"dataset.{min(strays)}", ())
        dataset = _build(SyntheticSettings, keys)
        usual = DEFAULT_FRACTION[dataset.name]
    tracking = _build(TrackingSettings, tree["tracking"])
    if job.dry_run:
        tracking = dataclasses.replace(tracking, uri=None)
    return Config(job, dataset, settings, tracking, {**tree, "fraction": job.fraction or usual})


def unknown_key(key: str, known: Iterable[str]) -> InputError:
    """The error for a misspelt key, with the nearest of the `known` ones."""
    known = list(known)
    section, _, name = key.rpartition(".")
    siblings = {k.rpartition(".")[2]: k for k in known if k.rpartition(".")[0] == section}
    if section == "dataset" and name in defaults_of(FileSettings):
        return InputError(f"{key} describes a file. Add dataset=file.")
    close = [siblings[near] for near in difflib.get_close_matches(name, siblings, 1)]
    close += [other for other in known if other.endswith(f".{name}")]
    close += difflib.get_close_matches(key, known, 1, 0.7)
    hint = f"Did you mean {close[0]}?" if close else "--help lists the keys."
    return InputError(f"There is no key {key}. {hint}")


def _only(tree: Mapping[str, Any], kind: Any) -> dict[str, Any]:
    return {name: tree[name] for name in defaults_of(kind) if name in tree}


def _build(kind: type[T], values: Mapping[str, Any]) -> T:
    try:
        return kind.of(values, typed=True)
    except InputError as error:
        # The message quotes the value, which may be a URI with a password.
        raise InputError(redacted(str(error))) from None
