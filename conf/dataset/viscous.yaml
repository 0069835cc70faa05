# Waves in a Kelvin-Voigt medium.
defaults:
  - /synthetic_defaults@_here_
  - _self_

name: viscous
