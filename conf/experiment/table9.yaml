# @package _global_
# The paper's table 9, and Marmousi: no unit constraint. Needs dataset.path.
ga:
  unit_constraint: false

independent_draws: true

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      +experiment/case: all,60_percent,20_percent,10_percent,1_percent,0.1_percent,marmousi
      seed: 101,102,103
