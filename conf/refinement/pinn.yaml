# A physics-informed network with learnable coefficients.
defaults:
  - /refinement_defaults@_here_
  - _self_

name: pinn
