# Receivers on the top row only. dataset.source=null hides where the source is.
defaults:
  - /synthetic_defaults@_here_
  - _self_

name: surface
source: {x: 500 m, z: 0 m}  # Where the source is; discovery is told this
wavelet: null  # ricker or sweep: a force drives the field; null: a pulse released at rest
frequency: null  # The Ricker's peak or the sweep's centre, as in 15 Hz; null: a well resolved one
