# A pulse in generated, faulted layers.
defaults:
  - /synthetic_defaults@_here_
  - _self_

name: layered
