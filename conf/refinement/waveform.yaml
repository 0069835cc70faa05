# The PINN, then a fit of the simulated field to the samples.
defaults:
  - /refinement_defaults@_here_
  - _self_

name: waveform
