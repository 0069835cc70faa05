# docs/configuration.md explains every key. Each `*_defaults` is made from a settings dataclass,
# and `--help` prints the values.
defaults:
  - job_defaults
  - _self_
  - library: paper
  - dataset: homogeneous
  - derivatives: auto
  - network: default
  - ga: default
  - refinement: pinn
  - experiment: null
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

medium:
  v: null

hydra:
  run:
    dir: outputs/${now:%Y-%m-%d}/${now:%H-%M-%S-%f}
  sweep:
    # No clock here: the same command must find its folder again to resume.
    dir: multirun/${sweep_name:}
  help:
    header: Find the wave equation behind a measured wavefield.
    template: |
      ${hydra.help.header}

        wavelaw-${hydra.job.name} noise=1 ga.population=200
        wavelaw-${hydra.job.name} dataset=file dataset.path=shot.nc medium.v=2km/s
        wavelaw-${hydra.job.name} -m noise=0,1,2 seed=0,1

      == Groups (group=option) ==
      $APP_CONFIG_GROUPS
      == Keys (key=value); null is chosen from the data ==
      $CONFIG
      Add dataset=file to --help for the keys that describe a file. --hydra-help lists the flags.
