# Waves with a cut-off frequency.
defaults:
  - /synthetic_defaults@_here_
  - _self_

name: klein_gordon
source: null  # Where the pulse starts, as in {x: 500 m}; discovery is told this
