# Waves in a Kelvin-Voigt medium.
defaults:
  - /synthetic_defaults@_here_
  - _self_

name: viscous
source: null  # Where the pulse starts, as in {x: 500 m}; discovery is told this
