"""Composing configs with Hydra. No other file imports from `hydra._internal`.

The public ways in fall short: `hydra.compose` refuses sweeps, and `hydra.main` starts the first
job before we could check the others. Only the `Hydra` object behind both composes a sweep without
running it, and Hydra's flags are defined nowhere but in `get_args_parser`.
"""

from pathlib import Path
from typing import Any, ClassVar, cast

from hydra import initialize_config_dir
from hydra._internal.hydra import Hydra
from hydra._internal.utils import get_args_parser
from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.plugins import Plugins
from hydra.plugins.search_path_plugin import SearchPathPlugin
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from wavelaw.cli.config import schemas
from wavelaw.errors import InputError
from wavelaw.tracking.location import variables_set

__all__ = ["CONF", "Hydra", "composer", "get_args_parser", "launcher_of", "tree_of"]

_PACKAGE = Path(__file__).resolve().parents[1]
#: A wheel has the configs inside the package, and a checkout at its root.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parents[1] / "conf"


class _ConfigDir(SearchPathPlugin):
    """Serves `--config-dir`. Hydra makes its plugins without arguments."""

    folder: ClassVar[Path | None] = None

    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        if self.folder:
            search_path.append("command-line", f"file://{self.folder}")


def composer(kind: str, folder: str | None = None, extra: str | None = None) -> Hydra:
    """Hydra on the configs in `folder`, by default wavelaw's, and on those in `extra`."""
    if extra and not Path(extra).is_dir():
        raise InputError(f"--config-dir is {extra}, which is not a folder. Check the path.")
    _ConfigDir.folder = Path(extra).absolute() if extra else None
    Plugins.instance().register(_ConfigDir)
    _store_nodes()
    _preset_launchers()
    GlobalHydra.instance().clear()
    initialize_config_dir(str(Path(folder or CONF).absolute()), kind, version_base="1.3")
    engine = GlobalHydra.instance().hydra
    assert engine is not None
    return engine


def _store_nodes() -> None:
    # As references, so that no password is copied into Hydra's files.
    tracking = {key: f"${{oc.env:{name}}}" for key, name in variables_set().items()}
    nodes = schemas() | {"environment": {"tracking": tracking}}
    nodes["job_defaults"]["tracking"] |= tracking
    for name, node in nodes.items():
        ConfigStore.instance().store(name, node)


def _preset_launchers() -> None:
    """Make conf/hydra/engine the defaults of the installed launchers.

    So they hold however a launcher is chosen or extended, and any value of the user's wins.
    """
    store = ConfigStore.instance()
    for name in store.list("hydra/launcher"):
        if (preset := CONF / "hydra/engine" / name).is_file():
            own = store.load(f"hydra/launcher/{name}")
            own.node.merge_with(OmegaConf.load(preset))
            store.store(name, own.node, own.group, own.package, own.provider)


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
