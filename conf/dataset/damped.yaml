# Waves with damping in proportion to u_t.
defaults:
  - /synthetic_defaults@_here_
  - _self_

name: damped
source: null  # Where the pulse starts, as in {x: 500 m}; discovery is told this
