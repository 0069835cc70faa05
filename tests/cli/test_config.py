import re
import shlex
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
import yaml
from hydra.types import RunMode

from wavelaw.cli.composition import CONF, Composer, resolve_tree
from wavelaw.cli.config import read_config
from wavelaw.cli.grid import Grid
from wavelaw.cli.overrides import join_command, normalise
from wavelaw.cli.process import choose_threads, count_cores
from wavelaw.settings import Settings
from wavelaw.synthetic.keys import DEFAULT_FRACTION

ROOT = Path(__file__).parents[2]
NEEDS = {
    "marmousi": ["dataset.path=model.mat"],
    "file": ["dataset.path=shot.nc"],
    "equation": ["dataset.equation=u_tt = v**2*(u_xx + u_zz)"],
}


@pytest.fixture(scope="module")
def compose():
    composers = {name: Composer(name) for name in ("discover", "train")}

    def composed(*overrides, name="discover", sweeping=False):
        return composers[name].compose([normalise(one, sweeping) for one in overrides])

    return composed


@pytest.fixture(scope="module")
def config(compose):
    return lambda *overrides, **how: read_config(resolve_tree(compose(*overrides, **how)))


@pytest.fixture(scope="module")
def grid_of(compose):
    loader = Composer("discover").loader
    return lambda *overrides: Grid(compose(*overrides, sweeping=True), loader)


@pytest.mark.parametrize("name", ["discover", "train"])
def test_the_defaults_are_those_of_the_dataclasses(config, name):
    assert config(name=name).settings == Settings()


@pytest.mark.parametrize("name", [*DEFAULT_FRACTION, "file"])
def test_every_dataset_is_an_option(config, name):
    found = config(f"dataset={name}", *NEEDS.get(name, []))
    assert found.tree["dataset"]["name"] == name
    assert found.tree["fraction"] == DEFAULT_FRACTION.get(name, 1)
    assert found.settings.library.name == ("extended" if name == "equation" else "paper")
    if name != "file":
        assert found.dataset.source == ({"x": "500 m", "z": "0 m"} if name == "surface" else {})


@pytest.mark.parametrize("group", ["library", "refinement"])
def test_every_option_selects_itself(config, group):
    options = [path.stem for path in (CONF / group).glob("*.yaml")]
    assert len(options) == 3
    for option in options:
        assert getattr(config(f"{group}={option}").settings, group).name == option


def test_the_source_can_be_moved_added_and_removed(config):
    moved = config("dataset=surface", "dataset.source.x=0.3km")
    assert moved.dataset.source == {"x": "0.3km", "z": "0 m"}
    assert config("dataset.source.z=20m").dataset.source == {"z": "20m"}
    assert config("dataset=surface", "dataset.source=null").dataset.source == {}


def test_a_file_and_its_medium_are_described_without_plus_signs(config):
    found = config(
        "dataset=file",
        "dataset.path=wave.mat",
        "dataset.variable=7",
        "dataset.axes=[x,t]",
        "dataset.step.x=10m",
        "+dataset.step.t=2µs",
        "medium.v.path=vitesse é.npy",
        "medium.v.unit=km/s",
        "+medium.nu=3 m^2/s",
        "network.bandwidth.t=4",
    )
    assert (found.dataset.variable, found.dataset.axes) == ("7", ["x", "t"])
    assert found.dataset.step.given() == {"x": "10m", "t": "2µs"}
    assert found.job.medium == {"v": {"path": "vitesse é.npy", "unit": "km/s"}, "nu": "3 m^2/s"}
    assert found.settings.network.bandwidth == {"t": 4.0}


@pytest.mark.parametrize("path", ["données/tir 1.nc", "a (2).nc", "a,b.nc", "l'onde=1.nc", "波.nc"])
def test_any_path_survives_the_command_that_repeats_a_run(config, compose, path):
    first = compose("dataset=file", f"dataset.path={path}", "+medium.c=1m/s", "medium.v=2km/s")
    words = shlex.split(join_command("wavelaw-discover", list(first.hydra.overrides.task)))
    assert config(*words[1:]).dataset.path == path
    assert words[-2:] == ["+medium.c=1m/s", "medium.v=2km/s"]


@pytest.mark.parametrize(
    ("typed", "path"),
    [
        ("runs/*.nc", "runs/*.nc"),
        ("run_0[1-3].nc", "run_0[1-3].nc"),
        ('[a.nc,"é 1.nc",runs/*.nc]', ["a.nc", "é 1.nc", "runs/*.nc"]),
    ],
)
def test_patterns_and_lists_survive_the_command_that_repeats_a_run(config, compose, typed, path):
    first = compose("dataset=file", f"dataset.path={typed}", "dataset.shot=[1,3]")
    words = shlex.split(join_command("wavelaw-discover", list(first.hydra.overrides.task)))
    found = config(*words[1:]).dataset
    assert (found.path, found.shot) == (path, [1, 3])


def test_a_sweep_may_run_over_lists_and_patterns(config, grid_of):
    jobs = grid_of("dataset.path=[a.nc,b.nc],runs/*.nc").jobs
    paths = [config("dataset=file", *job).dataset.path for job in jobs]
    assert paths == [["a.nc", "b.nc"], "runs/*.nc"]


@pytest.mark.parametrize(
    ("typed", "terms"),
    [
        ("[sin(u)]", ["sin(u)"]),
        ("sin(u)", ["sin(u)"]),
        ("['sin(u)',\"u**5\", abs(u)]", ["sin(u)", "u**5", "abs(u)"]),
        ("[abs(u_t)*u_t,u^5,w**2*sin(u/u0)]", ["abs(u_t)*u_t", "u^5", "w**2*sin(u/u0)"]),
        ("[(u_xx + u_zz)*u]", ["(u_xx + u_zz)*u"]),
        ("[]", []),
    ],
)
def test_terms_survive_the_shell_and_the_command_that_repeats_a_run(config, compose, typed, terms):
    first = compose(f"library.extra={typed}")
    _, word = shlex.split(join_command("wavelaw-discover", list(first.hydra.overrides.task)))
    assert resolve_tree(first)["library"]["extra"] == config(word).settings.library.extra == terms


def test_a_sweep_may_run_over_lists_of_terms(config, grid_of):
    grid = grid_of("library.extra=[],[sin(u),u**5],abs(u)")
    lists = [config(*job).settings.library.extra for job in grid.jobs]
    assert lists == [[], ["sin(u)", "u**5"], ["abs(u)"]]
    assert vars(grid_of(*grid.spelt_out)) == vars(grid)


def test_the_papers_settings(config):
    settings = config("experiment=paper").settings
    network, ga = settings.network, settings.ga
    assert (network.depth, network.width, network.steps, network.batch) == (3, 256, 30_000, 0)
    assert (network.optimizer, network.learning_rate) == ("adam", 1e-3)
    assert network.milestones == [5000, 10_000, 20_000]
    assert (ga.selection, ga.pic_candidates, ga.pic_steps) == ("pic", 5, 300)
    assert settings.refinement.steps == 5000


def test_the_papers_network_and_search_can_be_chosen_alone(config):
    paper, usual = config("experiment=paper").settings, Settings()
    assert config("network=paper").settings == replace(usual, network=paper.network)
    assert config("ga=paper").settings == replace(usual, ga=paper.ga)
    mixed = config("experiment=paper", "network=default", "derivatives=auto").settings
    assert mixed == replace(paper, network=usual.network, derivatives=usual.derivatives)


def test_the_quick_paper_differs_from_the_paper_only_in_size(config):
    quick, paper = (config(f"experiment={name}").settings for name in ("paper_quick", "paper"))
    assert (quick.derivatives, quick.laws, quick.library) == (
        paper.derivatives,
        paper.laws,
        paper.library,
    )
    assert (quick.network.twins, quick.network.window, quick.network.depth) == (False, 0, 3)
    assert (quick.ga.selection, quick.refinement.name) == ("pic", "pinn")


def test_the_trainer_takes_lightnings_spellings(config):
    assert config("trainer=gpu").settings == config("trainer.accelerator=gpu").settings
    trainer = config("trainer=gpu", "trainer.devices=[1]", "trainer.precision=64").settings.trainer
    assert (trainer.accelerator, trainer.devices, trainer.precision) == ("gpu", [1], "64-true")
    assert config("trainer.callbacks.off=null").settings == Settings()


def test_hydras_own_flags_are_served(command):
    assert command("noise=2", "--cfg", "job", "-p", "noise")[:2] == (0, "2\n")
    assert "wavelaw-train noise=1" in command("--help", kind="train")[1]
    assert "--multirun" in command("--hydra-help")[1]
    assert "complete -o" in command("-sc", "install=bash")[1]
    with pytest.raises(SystemExit, match="2"):
        command("--mutlirun")


def test_configs_written_for_the_release_still_compose(tmp_path):
    groups = ", ".join(
        f"{one}_defaults@{one}" for one in ("network", "ga", "library", "refinement")
    )
    text = f"defaults: [job_defaults, file_defaults@dataset, {groups}, _self_]"
    (tmp_path / "own.yaml").write_text(text + "\ndataset: {name: file, path: a.nc}")
    composed = Composer("own", str(tmp_path)).compose([])
    assert read_config(resolve_tree(composed)).settings == Settings()


def test_a_copy_of_conf_without_library_extra_still_takes_it(tmp_path):
    paper = shutil.copytree(CONF, tmp_path / "conf") / "library/paper.yaml"
    paper.write_text(re.sub("extra:.*", "", paper.read_text()))
    hydra = Composer("discover", str(tmp_path / "conf"))
    for given, terms in (([], []), ([normalise("library.extra=[sin(u)]", False)], ["sin(u)"])):
        tree = resolve_tree(hydra.compose(given))
        assert read_config(tree).settings.library.extra == terms


def test_a_user_can_add_an_experiment(command, tmp_path):
    (tmp_path / "my/experiment").mkdir(parents=True)
    (tmp_path / "my/experiment/wide.yaml").write_text("# @package _global_\nnetwork: {width: 99}")
    status, output, _ = command("--config-dir", "my", "experiment=wide", "--cfg", "job")
    assert status == 0 and "width: 99" in output


def test_a_sweep_can_be_looked_at_without_running_it(command, tmp_path):
    status, output, _ = command("-m", "noise=0,1", "seed=7", "--cfg", "job")
    shown = [(job["noise"], job["seed"]) for job in yaml.safe_load_all(output)]
    assert (status, shown) == (0, [(0, 7), (1, 7)])
    status, output, _ = command("-m", "dataset=file,beam", "--help")
    assert status == 0 and "variable: null" in output
    assert not list(tmp_path.iterdir())


SHARES = [1, 0.6, 0.2, 0.1, 0.01, 0.001]


@pytest.mark.parametrize(
    ("table", "cases"),
    [
        ("table5", [("homogeneous", share, 0) for share in SHARES]),
        ("table6", [("homogeneous", 0.2, noise) for noise in (0, 0.25, 0.5, 1, 2, 3, 4, 8)]),
        ("table7", [("marmousi", 0.2, noise) for noise in (0, 0.5, 1, 2, 3)]),
        ("table8", [("surface", 1, noise) for noise in (0, 0.5, 1, 2, 3)]),
        ("table9", [*(("homogeneous", share, 0) for share in SHARES), ("marmousi", 0.2, 0)]),
    ],
)
def test_each_table_is_one_sweep(compose, grid_of, table, cases):
    overrides = [f"experiment={table}"] + NEEDS["marmousi"] * (cases[-1][0] == "marmousi")
    master = compose(*overrides, sweeping=True)
    assert master.hydra.mode == RunMode.MULTIRUN
    jobs = grid_of(*overrides).jobs
    assert [job[1] for job in jobs] == ["seed=101", "seed=102", "seed=103"] * len(cases)
    trees = [resolve_tree(compose(*job, sweeping=True), mixed=True) for job in jobs[::3]]
    found = [read_config(tree) for tree in trees]
    assert [(one.dataset.name, one.tree["fraction"], one.job.noise) for one in found] == cases
    assert {one.settings.ga.unit_constraint for one in found} == {table != "table9"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("ga.popluation=9", "Did you mean ga.population?"),
        ("+ga.popluation=9", "Did you mean ga.population?"),
        ("-m nosie=0,1", "Did you mean noise?"),
        ("ga.population=2", "ga.population is 2, but must be from 4"),
        ("-m ga.population=2,3", "ga.population is 2, but must be from 4"),
        ("ga.population=4.5", "must be a whole number"),
        ("noise=true", "must be a number"),
        ("noise=nan", "must be at least 0"),
        ("fraction=0", "must be above 0"),
        ("noise=0,1", "Add -m"),
        ("noise=range(2) --cfg job", "Add -m"),
        ("-m seed=range(0,0)", "needs a list of values"),
        ("noise", "Write KEY=VALUE"),
        ("ga=3", "ga is a group"),
        ("derivatives=3", "derivatives is a group"),
        ("tracking=3", "tracking is a group"),
        ("dataset=surfac", "Choose acoustic_3d"),
        ("dataset=file", "Add dataset.path="),
        ("dataset.variable=u", "Add dataset=file"),
        ("dataset=file dataset.path=a.nc dataset.step.q=1m", "Use one of x, y, z, t"),
        ("dataset=file dataset.axes=[x,t", "Close every bracket"),
        ("library.extra=[sin(u]", "Close every bracket"),
        ("library.extra=sin(u),u**5", "Add -m"),
        ("medium.rho=1kg/m^3", "write +medium.rho="),
        ("fits=${nothing}", "Cannot work out fits"),
        ("tracking.uri=mlruns", "must name a database or a server"),
        ("tracking.uri=C:/mlruns", "must name a database or a server"),
        ("accelerator=tpu", "accelerator is 'tpu', but must be one of"),
        ("trainer.devices=2", "give each job of a sweep its own"),
        ("trainer.devices=[0,1]", "must be 1, or the number of one GPU"),
        ("trainer.devices=auto", "must be 1, or the number of one GPU"),
        ("trainer.precision=bf16-mixed", "must be 32-true or 64-true"),
        ("trainer.callbacks.a.patience=3", "names with _target_"),
        ("trainer.callbacks.a._target_=no.Such", "Check its arguments and its _target_"),
        ("--experimental-rerun a.pickle", "Repeat the command instead"),
        ("-m experiment=table5,table6", "Run one at a time"),
    ],
)
def test_a_mistake_gets_one_message_and_leaves_nothing(command, tmp_path, arguments, message):
    status, output, errors = command(*arguments.split())
    assert (status, output) == (1, "")
    assert message in errors and errors.count("\n") == 1
    assert not list(tmp_path.iterdir())


def test_help_and_mistakes_do_not_load_torch(tmp_path):
    script = """
import sys
from wavelaw.cli.main import main
for kind, arguments in [("discover", "--help"), ("train", "--help"), ("discover", "ga.add=2")]:
    print("status", main(kind, [arguments]))
print("loaded", {"torch", "mlflow", "matplotlib"} & set(sys.modules))
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    output = done.stdout.decode()
    assert re.findall(r"status (\d)", output) == ["0", "0", "1"]
    assert "population: " in output and "loaded set()" in output


def test_a_run_without_a_network_does_not_load_torch(tmp_path):
    rows = (f"{f},{250 + f % 3 / 10}" for f in range(10, 30))
    (tmp_path / "speeds.csv").write_text("\n".join(["f [Hz],c [m/s]", *rows]))
    script = """
import sys
from wavelaw.cli.main import main
keys = ["dataset=file", "dataset.path=speeds.csv", "laws.only=[wave]", "tracking.uri=null"]
sys.exit(main("discover", keys) or "torch" in sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


def test_workers_share_the_cores(compose):
    pytest.importorskip("hydra_plugins.hydra_joblib_launcher")
    pytest.importorskip("hydra_plugins.hydra_submitit_launcher")

    def threads(jobs, *overrides):
        return choose_threads(compose(*overrides).hydra.launcher, jobs)

    assert threads(4) is None
    assert threads(1, "hydra/launcher=joblib") == count_cores()
    assert threads(1000, "hydra/launcher=joblib") == 1
    assert threads(9, "hydra/launcher=joblib", "hydra.launcher.n_jobs=2") == max(
        count_cores() // 2, 1
    )
    assert threads(1000, "hydra/launcher=submitit_local") == 1
    assert threads(9, "hydra/launcher=submitit_slurm", "hydra.launcher.cpus_per_task=6") == 6


@pytest.mark.parametrize("chosen", ["experiment=cluster", "hydra/launcher=ours"])
def test_a_launcher_chosen_in_a_file_has_the_presets_below_the_users_values(tmp_path, chosen):
    pytest.importorskip("hydra_plugins.hydra_submitit_launcher")
    files = {
        "experiment/cluster.yaml": "# @package _global_\n"
        "defaults: [override /hydra/launcher: submitit_slurm]\nhydra: {launcher: {mem_gb: 9}}",
        "hydra/launcher/ours.yaml": "defaults: [submitit_slurm, _self_]\nmem_gb: 9",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text(text)
    launcher = Composer("discover", extra=str(tmp_path)).compose([chosen]).hydra.launcher
    assert (launcher["cpus_per_task"], launcher["mem_gb"]) == (2, 9)


def test_the_manual_has_every_key_and_option(compose):
    page = (ROOT / "docs/configuration.md").read_text(encoding="utf-8")
    names = {path.stem for path in CONF.glob("[dlret]*/*.yaml")}
    for dataset in ("homogeneous", "file"):
        for key, value in resolve_tree(compose(f"dataset={dataset}")).items():
            names |= {f"{key}.{one}" for one in value} if isinstance(value, dict) else {key}
    assert len(names) > 70
    assert not [name for name in sorted(names) if not re.search(f"`{name}[`.]", page)]
