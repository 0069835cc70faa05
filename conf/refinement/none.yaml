# Keep the regression's coefficients.
defaults:
  - /refinement_defaults@_here_
  - _self_

name: none
