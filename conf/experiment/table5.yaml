# @package _global_
# The paper's table 5: fewer and fewer samples.
independent_draws: true

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      fraction: 1,0.6,0.2,0.1,0.01,0.001
      seed: 101,102,103
