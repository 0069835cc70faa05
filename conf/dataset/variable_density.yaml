# Acoustic waves where the density varies.
defaults:
  - /synthetic_defaults@_here_
  - _self_

name: variable_density
