# Receivers on the top row only. dataset.source=null hides where the source is.
defaults:
  - /synthetic_defaults@_here_
  - _self_

name: surface
source: {x: 500 m, z: 0 m}  # Where the pulse starts; discovery is told this
