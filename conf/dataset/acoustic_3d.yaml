# A pulse in a uniform 3-D medium.
defaults:
  - /synthetic_defaults@_here_
  - _self_

name: acoustic_3d
