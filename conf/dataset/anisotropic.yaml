# Waves in an elliptically anisotropic medium.
defaults:
  - /synthetic_defaults@_here_
  - _self_

name: anisotropic
