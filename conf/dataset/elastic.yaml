# A vertical pulse in a uniform 2-D solid: P and S waves in ux and uz.
defaults:
  - /synthetic_defaults@_here_
  - _self_

name: elastic
source: null  # Where the source is, as in {x: 500 m}; discovery is told this
wavelet: null  # ricker or sweep: a force drives the field; null: a pulse released at rest
frequency: null  # The Ricker's peak or the sweep's centre, as in 15 Hz; null: a well resolved one
