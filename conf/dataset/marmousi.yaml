# A pulse in a window of the Marmousi model, which dataset.path names.
defaults:
  - /synthetic_defaults@_here_
  - _self_

name: marmousi
path: null  # Required: the model file or its folder
source: null  # Where the pulse starts, as in {x: 500 m}; discovery is told this
