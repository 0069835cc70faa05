# @package _global_
# The paper's table 7: Marmousi with noise. Needs dataset.path.
defaults:
  - override /dataset: marmousi

independent_draws: true

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      noise: 0,0.5,1,2,3
      seed: 101,102,103
