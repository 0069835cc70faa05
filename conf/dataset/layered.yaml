# A pulse in generated, faulted layers.
defaults:
  - /synthetic_defaults@_here_
  - _self_

name: layered
source: null  # Where the pulse starts, as in {x: 500 m}; discovery is told this
