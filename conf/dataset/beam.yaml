# Flexural waves on a beam.
defaults:
  - /synthetic_defaults@_here_
  - _self_

name: beam
source: null  # Where the pulse starts, as in {x: 500 m}; discovery is told this
