# @package _global_
# The paper's table 8: surface receivers with noise.
defaults:
  - override /dataset: surface

independent_draws: true

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      noise: 0,0.5,1,2,3
      seed: 101,102,103
