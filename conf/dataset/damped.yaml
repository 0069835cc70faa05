# Waves with damping in proportion to u_t.
defaults:
  - /synthetic_defaults@_here_
  - _self_

name: damped
