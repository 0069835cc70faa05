"""Composing configs with Hydra, and turning its errors into messages that name the remedy."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, cast

from hydra import version
from hydra._internal.hydra import Hydra
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import HydraException, MissingConfigException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from wavelaw.cli.config import schemas, unknown_key
from wavelaw.errors import InputError

_PACKAGE = Path(__file__).resolve().parents[1]
#: A wheel has the configs inside the package, and a checkout at its root.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parents[1] / "conf"

_EXTRAS = {"joblib": "joblib", "ray": "ray", "submitit_slurm": "slurm", "submitit_local": "slurm"}


def composer(kind: str, folder: str | None = None, extra: str | None = None) -> Hydra:
    """Hydra on the configs in `folder`, by default wavelaw's, and on those in `extra`."""
    for name, node in schemas().items():
        ConfigStore.instance().store(name, node)
    version.setbase("1.3")
    search = create_config_search_path(str(Path(folder or CONF).absolute()))
    if extra:
        if not Path(extra).is_dir():
            raise InputError(f"--config-dir is {extra}, which is not a folder. Check the path.")
        last = SearchPathQuery(provider="schema")
        search.prepend("command-line", f"file://{Path(extra).absolute()}", last)
    GlobalHydra.instance().clear()
    return Hydra.create_main_hydra2(kind, search)


def engine_presets(overrides: list[str]) -> list[str]:
    """The override that adds wavelaw's settings for the chosen launcher, if it has any."""
    chosen = [one.partition("=")[2] for one in overrides if one.startswith("hydra/launcher=")]
    ready = [path.stem for path in CONF.glob("hydra/engine/*.yaml")]
    return [f"+hydra/engine={name}" for name in chosen[-1:] if name in ready]


def launcher_of(config: DictConfig) -> dict[str, Any]:
    """The launcher's settings as plain values."""
    return cast(dict[str, Any], OmegaConf.to_container(config.hydra.launcher, resolve=True))


def tree_of(config: DictConfig, mixed: bool = False) -> dict[str, Any]:
    """A job's config as plain values. With `mixed`, a dataset that needs no path ignores it."""
    try:
        keys = OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])
        tree = cast(
            dict[str, Any], OmegaConf.to_container(keys, resolve=True, throw_on_missing=True)
        )
    except OmegaConfBaseException as error:
        raise InputError(
            f"Cannot work out {error.full_key}: {str(error).splitlines()[0]}. "
            "In text, write \\${ for ${."
        ) from None
    if not isinstance(tree.get("dataset"), dict) or "name" not in tree["dataset"]:
        raise InputError("There is no dataset. Choose one, as in dataset=homogeneous.")
    if mixed and tree["dataset"]["name"] not in ("file", "marmousi"):
        tree["dataset"]["path"] = None
    return tree


def explained(error: Exception, engine: Hydra, name: str, overrides: list[str]) -> InputError:
    text = str(error).strip()
    if isinstance(error, MissingConfigException) and error.missing_cfg_file:
        group, _, option = error.missing_cfg_file.rpartition("/")
        if group == "hydra/launcher" and option in _EXTRAS:
            return InputError(
                f"The launcher {option} is not installed. In a checkout of wavelaw, run "
                f"pip install '.[{_EXTRAS[option]}]'."
            )
        if error.options:
            return InputError(f"There is no {group}={option}. Choose {', '.join(error.options)}.")
    if match := re.match(
        r"Could not override '((?!hydra)[^']+)'\.\s+To append to your config", text
    ):
        key = match[1]
        if key.startswith("medium."):
            return InputError(f"To declare a parameter other than v, write +{key}=VALUE.")
        known: list[str] = []
        with suppress(HydraException, InputError):
            chosen = [one for one in overrides if re.fullmatch(r"dataset=\w+", one)]
            config = engine.compose_config(name, chosen, RunMode.MULTIRUN)
            known = [*_keys(tree_of(config)), "experiment"]
        return unknown_key(key, known)
    if match := re.match(r"Ambiguous value for argument '([^=]+)=", text):
        return InputError(
            f"{match[1]} has several values. Add -m to run a job for each, or write one list as "
            f"'{match[1]}=[a,b]', or one text as '{match[1]}=\"a,b\"'."
        )
    return InputError(" ".join(text.partition("Config search path")[0].split()))


def _keys(tree: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for key, value in tree.items():
        yield prefix + key
        if isinstance(value, Mapping):
            yield from _keys(value, f"{prefix}{key}.")
