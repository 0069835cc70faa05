# @package _global_
# Simulate dataset.equation, and look for shorter equations.
defaults:
  - /synthetic_defaults@dataset
  - _self_
  - override /library: extended

dataset:
  name: equation
  equation: null  # Required, as in u_tt = v**2*u_xx
  size: null  # The side of the domain; null: 1 km, or what the maps cover
  duration: null  # The length of the record; null: the time a wave takes to leave
  source: null  # Where the pulse starts, as in {x: 500 m}; discovery is told this
