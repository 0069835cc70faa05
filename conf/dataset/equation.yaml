# @package _global_
# Simulate dataset.equation, and look for shorter equations.
defaults:
  - /synthetic_defaults@dataset
  - _self_
  - override /library: extended

dataset:
  name: equation
