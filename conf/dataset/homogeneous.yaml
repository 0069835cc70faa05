# A pulse in a uniform 2-D medium.
defaults:
  - /synthetic_defaults@_here_
  - _self_

name: homogeneous
