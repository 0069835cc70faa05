# Acoustic waves where the density varies.
defaults:
  - /synthetic_defaults@_here_
  - _self_

name: variable_density
source: null  # Where the pulse starts, as in {x: 500 m}; discovery is told this
