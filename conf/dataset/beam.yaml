# Flexural waves on a beam.
defaults:
  - /synthetic_defaults@_here_
  - _self_

name: beam
