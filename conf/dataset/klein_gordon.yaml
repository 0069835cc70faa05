# Waves with a cut-off frequency.
defaults:
  - /synthetic_defaults@_here_
  - _self_

name: klein_gordon
