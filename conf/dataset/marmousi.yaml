# A pulse in a window of the Marmousi model, which dataset.path names.
defaults:
  - /synthetic_defaults@_here_
  - _self_

name: marmousi
