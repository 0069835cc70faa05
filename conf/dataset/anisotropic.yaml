# Waves in an elliptically anisotropic medium.
defaults:
  - /synthetic_defaults@_here_
  - _self_

name: anisotropic
source: null  # Where the pulse starts, as in {x: 500 m}; discovery is told this
