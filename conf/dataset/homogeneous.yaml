# A pulse in a uniform 2-D medium.
defaults:
  - /synthetic_defaults@_here_
  - _self_

name: homogeneous
source: null  # Where the pulse starts, as in {x: 500 m}; discovery is told this
