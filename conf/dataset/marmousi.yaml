# A pulse in a window of the Marmousi model, which dataset.path names.
defaults:
  - /synthetic_defaults@_here_
  - _self_

name: marmousi
path: null  # Required: the model file or its folder
source: null  # Where the source is, as in {x: 500 m}; discovery is told this
wavelet: null  # ricker or sweep: a force drives the field; null: a pulse released at rest
frequency: null  # The Ricker's peak or the sweep's centre, as in 15 Hz; null: a well resolved one
