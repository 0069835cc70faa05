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
  source: null  # Where the source is, as in {x: 500 m}; discovery is told this
  wavelet: null  # ricker or sweep: a force drives the field; null: a pulse released at rest
  frequency: null  # The Ricker's peak or the sweep's centre, as in 15 Hz; null: a well resolved one
