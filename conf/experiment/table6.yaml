# @package _global_
# The paper's table 6, continued to 800%: more and more noise.
independent_draws: true

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      noise: 0,0.25,0.5,1,2,3,4,8
      seed: 101,102,103
